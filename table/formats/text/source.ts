import { DataError } from '../../../rdd/internal/common.js';
import { chooseJson, type JsonChoice, jsonText } from '../json/json-text.js';
import {
  contentChunks,
  firstBytes,
  isPacked,
  rawChunks,
  type TableFile,
} from '../scan/file-bytes.js';
import type { ReadSettings } from '../scan/options.js';
import { chooseSheet, type SheetChoice, sheetText } from '../xlsx/sheet-text.js';
import { detectEncoding, isAsciiCompatible } from './encoding.js';

const HEAD_BYTES = 2 ** 20;

/**
 * A text file whose compression and encoding are known. Parsers get ASCII-compatible bytes: the
 * file's own if its encoding allows, and otherwise UTF-8. Every offset counts those bytes.
 */
export interface TextSource {
  file: TableFile;
  packed: boolean;
  encoding: string;
  /** The part of a workbook or of a JSON file that parsers get as CSV or as JSON Lines. */
  converted?: SheetChoice | JsonChoice;
  /** What a line of the text is to the user, for messages. */
  unit: 'line' | 'row' | 'record';
  /** Whether a backslash escapes a quote. `lineChunks` then gives the pair as two quotes. */
  backslashEscapes?: boolean;
  /** Whether errors leave out the file and the line, which takes a pass over the text to count. */
  isUnlocated?: boolean;
  /** The offset of the text, past a byte-order mark. */
  start: number;
  notes: string[];
}

/** Detects a file's compression and encoding from its first MiB, and chooses its sheet or table. */
export function openText(file: TableFile, settings: ReadSettings): TextSource {
  const packed = isPacked(file);
  if (settings.format === 'xlsx') {
    const { choice, notes } = chooseSheet(file, settings.sheet);
    return { file, packed, encoding: 'utf-8', converted: choice, unit: 'row', start: 0, notes };
  }
  const head = firstBytes(
    packed ? contentChunks(file) : rawChunks(file, 0, HEAD_BYTES),
    HEAD_BYTES,
  );
  const { name, bomLength, note } = detectEncoding(head, file.path, settings.encoding);
  const start = isAsciiCompatible(name) ? bomLength : 0;
  const notes = note ? [note] : [];
  const source: TextSource = { file, packed, encoding: name, unit: 'line', start, notes };
  if (settings.format !== 'json') return source;
  const json = chooseJson(() => wholeAsUtf8(source), file.path, settings.table);
  notes.push(...json.notes);
  return { ...source, converted: json.choice, unit: 'record', start: 0 };
}

/** Whether reading can begin at any offset. Otherwise one task reads the whole file. */
export function isSplittable(source: TextSource): boolean {
  return !source.packed && !source.converted && isAsciiCompatible(source.encoding);
}

/** Whether `textChunks` gives UTF-8, as opposed to a code page of one byte a character. */
export function yieldsUtf8({ encoding, converted }: TextSource): boolean {
  return encoding === 'utf-8' || converted !== undefined || !isAsciiCompatible(encoding);
}

const storedChunks = ({ file, packed }: TextSource): Iterable<Buffer> =>
  packed ? contentChunks(file) : rawChunks(file, 0, file.size);

/** Yields a whole file in UTF-8, without its byte-order mark. */
function* wholeAsUtf8(source: TextSource): Generator<Buffer> {
  const { file, encoding } = source;
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw new DataError(
        `${file.path} is cut short or is not all in ${encoding}. Name its encoding with --encoding.`,
      );
    }
  };
  for (const chunk of storedChunks(source)) yield decode(chunk);
  yield decode();
}

function wholeText(source: TextSource): Iterable<Buffer> {
  const { file, converted, encoding } = source;
  if (converted?.kind === 'sheet') return sheetText(file, converted);
  if (converted) return jsonText(() => wholeAsUtf8(source), file.path, converted);
  return isAsciiCompatible(encoding) ? storedChunks(source) : wholeAsUtf8(source);
}

/** The text from offset `start` to `end`, in chunks of any size. */
export function* textChunks(source: TextSource, start: number, end: number): Generator<Buffer> {
  if (isSplittable(source)) return yield* rawChunks(source.file, start, end);
  let at = 0;
  for (const chunk of wholeText(source)) {
    if (at + chunk.length > start)
      yield chunk.subarray(Math.max(0, start - at), Math.min(chunk.length, end - at));
    at += chunk.length;
    if (at >= end) return;
  }
}

/** Decodes a range of a source's bytes to a string. */
export type ByteDecoder = (bytes: Buffer, start: number, end: number) => string;

/** The decoder for the bytes that `textChunks` gives. */
export function decoderOf(source: TextSource): ByteDecoder {
  if (yieldsUtf8(source)) return (bytes, start, end) => bytes.toString('utf8', start, end);
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const characters = new TextDecoder(source.encoding).decode(everyByte, { stream: true });
  return (bytes, start, end) =>
    bytes
      .toString('latin1', start, end)
      .replace(/[\x80-\xff]/g, (c) => characters[c.charCodeAt(0)]);
}
