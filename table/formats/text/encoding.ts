import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { DataError, printable, UsageError } from '../../../rdd/internal/common.js';

/** A text file's character encoding, as `detectEncoding` found it. */
interface DetectedEncoding {
  /** A name that TextDecoder knows. */
  name: string;
  /** The length of the byte-order mark in bytes, or 0 if there is none. */
  bomLength: number;
  /** A note for the user, present only if the encoding was guessed. */
  note?: string;
}

const BYTE_ORDER_MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

const NOT_TEXT: [RegExp, string][] = [
  [
    /^504b0304/,
    'is a workbook or a zip archive where text is expected. Save the sheet as CSV, or unpack the archive',
  ],
  [
    /^d0cf11e0/,
    'is an .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV',
  ],
  [
    /^(377abcaf|52617221|04224d18|1f9d)/,
    'is packed with 7-Zip, RAR, LZ4 or compress. Unpack it first',
  ],
  [/^(1f8b08|28b52ffd|fd377a58|425a683.3141)/, 'is compressed twice. Unpack it first'],
  [/^(fffe0000|0000feff)/, 'is in UTF-32. Save it as UTF-8'],
  [/^255044462d/, 'is a PDF document. Export the table as CSV'],
];

/** chardet's guess is accepted from this confidence, out of 100. */
const MIN_CONFIDENCE = 30;
/** On less text than this, chardet reports wrong guesses with high confidence. */
const MIN_SAMPLE_BYTES = 200;

/** Returns TextDecoder's name for an encoding. An unknown label is a UsageError. */
export function canonicalEncoding(label: string): string {
  try {
    return new TextDecoder(label.replace(/^cp-?(?=125\d$)/i, 'windows-')).encoding;
  } catch {
    throw new UsageError(
      `The encoding "${label}" is unknown. Use a name such as utf-8, windows-1252 or shift_jis.`,
    );
  }
}

/** Whether every byte below 128 is the ASCII character, so that the file can be cut anywhere. */
export function isAsciiCompatible(name: string): boolean {
  return /^(utf-8|windows-|iso-8859-|koi8-|ibm866|macintosh|x-mac-)/.test(name);
}

/** Decodes whole characters. Without `stream`, some Node versions read windows-1252 as Latin-1. */
function decode(bytes: Buffer, name: string): string | undefined {
  try {
    return new TextDecoder(name, { fatal: true }).decode(bytes, { stream: true });
  } catch {
    return undefined;
  }
}

function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  const length = Math.min(head.length, 4096);
  for (let i = 0; i < length; i++) if (head[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) <= length / 4 || Math.min(...zeros) > length / 32) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

function looksBinary(head: Buffer): boolean {
  const start = head.subarray(0, 4096);
  const controls = start.filter((byte) => byte < 9 || (byte > 13 && byte < 26)).length;
  return controls > 8 && controls > start.length / 20;
}

function guessCodePage(head: Buffer, path: string): DetectedEncoding {
  const lines = head.toString('latin1').split(/\r\n?|\n/);
  const words = lines.flatMap((line) => line.split(/[,;\t"]/)).filter((w) => /[\x80-\xff]/.test(w));
  const distinct = [...new Set(words)].slice(0, 2000);
  const stored = distinct.map((word) => Buffer.from(word, 'latin1'));
  const sample = Buffer.from(distinct.join(' '), 'latin1');
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  if (stored.filter((word) => isUtf8(word)).length >= stored.length / 2) {
    throw new DataError(
      `${path}, line ${line}: this line is not UTF-8, though others are. ` +
        'Retype its special characters, or name the encoding with --encoding.',
    );
  }
  // Western text has an accent here and there; other scripts have runs of high bytes. If chardet is
  // unsure, Western text is read as windows-1252 and any other is refused.
  const runs = sample.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
  const western = runs.filter((run) => run.length === 1).length >= runs.length / 2;
  // chardet is loaded on first use, since nearly every file is UTF-8.
  const { analyse }: typeof import('chardet') = createRequire(import.meta.url)('chardet');
  const [best] = analyse(sample).filter(({ name }) => decode(sample, name) !== undefined);
  const sure = best && best.confidence >= MIN_CONFIDENCE && sample.length >= MIN_SAMPLE_BYTES;
  if (!sure && !western) {
    throw new DataError(
      `${path}, line ${line}: the text is not UTF-8, and its encoding is unclear. ` +
        'Name it with --encoding, such as windows-1251, gbk or shift_jis.',
    );
  }
  const name = sure ? canonicalEncoding(best.name) : 'windows-1252';
  const example = printable(decode(stored[0], name) ?? '').slice(0, 40);
  const note = `is not UTF-8 and was read as ${name}. If "${example}" looks wrong, use --encoding.`;
  return { name, bomLength: 0, note: `${path} ${note}` };
}

/** Finds the encoding from a file's first bytes. A byte-order mark wins over `label`. */
export function detectEncoding(head: Buffer, path: string, label?: string): DetectedEncoding {
  const magic = head.subarray(0, 8).toString('hex');
  const other = NOT_TEXT.find(([pattern]) => pattern.test(magic));
  if (other) throw new DataError(`${path} ${other[1]}.`);
  if (head.toString('latin1', 257, 262) === 'ustar')
    throw new DataError(`${path} is a tar archive. Unpack it first.`);
  const marked = BYTE_ORDER_MARKS.find(([bomLength]) => magic.startsWith(bomLength));
  if (marked) return { name: marked[1], bomLength: marked[0].length / 2 };
  const name = label === undefined ? unmarkedUtf16(head) : canonicalEncoding(label);
  if (name) return { name, bomLength: 0 };
  if (looksBinary(head)) {
    throw new DataError(
      `${path} is neither text nor of a format that can be read. Export the table as CSV.`,
    );
  }
  return decode(head, 'utf-8') === undefined
    ? guessCodePage(head, path)
    : { name: 'utf-8', bomLength: 0 };
}
