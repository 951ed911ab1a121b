import { DataError } from '../../rdd/internal/common.js';
import { COMPRESSED_NAME, isZip } from '../../rdd/internal/compression.js';
import {
  contentChunks,
  firstBytes,
  isPacked,
  readBytes,
  type TableFile,
} from './scan/file-bytes.js';
import { type Format, JSON_LINES_NAME, type ReadSettings } from './scan/options.js';

const HEAD_BYTES = 2 ** 16;
const EXTENSIONS: [RegExp, Format][] = [
  [JSON_LINES_NAME, 'jsonl'],
  [/\.json$/i, 'json'],
  [/\.(parquet|pq)$/i, 'parquet'],
  [/\.(arrows?|feather|ipc)$/i, 'arrow'],
  [/\.arff$/i, 'arff'],
  [/\.(libsvm|svm|svmlight)$/i, 'libsvm'],
];

function binaryFormat(head: Buffer, name: string): Format | undefined {
  const magic = head.toString('latin1', 0, 8);
  if (magic.startsWith('PAR1\x15')) return 'parquet';
  // An Arrow stream has no signature, but begins with a marker and the length of its schema.
  if (magic.startsWith('ARROW1\0') || /^\xff{4}...\0/s.test(magic)) return 'arrow';
  if (!isZip(head)) return undefined;
  if (
    /\.xls[xm]$/i.test(name) ||
    /\[Content_Types\]\.xml|xl\/|docProps\//.test(head.toString('latin1'))
  )
    return 'xlsx';
  return undefined;
}

/** Tells JSON Lines from a JSON value that spans lines or stands alone. */
function jsonFormat(text: string, lines: string[], name: string): Format | undefined {
  if (/^\s*\[\s*\{\s*["}]/.test(text)) return 'json';
  if (!/^\{\s*"/.test(lines[0] === '{' ? lines.join('') : lines[0])) return undefined;
  const isLines = lines[0].endsWith('}') && lines[1]?.startsWith('{');
  return isLines || (JSON_LINES_NAME.test(name) && lines[0] !== '{') ? 'jsonl' : 'json';
}

/** Detects the format of a file from its content, or else from its extension. */
export function detectFileFormat(file: TableFile, settings: ReadSettings): Format {
  const head = isPacked(file)
    ? firstBytes(contentChunks(file), HEAD_BYTES)
    : readBytes(file, 0, HEAD_BYTES);
  const name = file.path.replace(COMPRESSED_NAME, '');
  const binary = binaryFormat(head, name);
  if (binary) return binary;
  // Without its zero bytes and byte-order mark, UTF-16 is legible enough to detect the format.
  const text = head
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '');
  const lines = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => /^[^%#]/.test(line))
    .slice(0, 20);
  if (/^@relation\b/i.test(lines[0])) return 'arff';
  const named =
    jsonFormat(text, lines, name) ?? EXTENSIONS.find(([ending]) => ending.test(name))?.[1];
  // Lines can be skipped only in JSON Lines.
  if (named) return named === 'json' && settings.skipLines ? 'jsonl' : named;
  if (settings.delimiter !== undefined || /\.[ct]sv$/i.test(name)) return 'csv';
  const labelled = lines.every((line) =>
    /^[-+]?[\d.]+(e[-+]?\d+)?($|\s+(#|(qid|\d+):[-+.\d]))/i.test(line),
  );
  // A label and a time of day, as in "20240131 10:30", is not LIBSVM.
  const paired = lines.some((line) => line.includes(':') && !/^\d{8}\s+\d\d?:\d\d\b/.test(line));
  return labelled && paired ? 'libsvm' : 'csv';
}

/** A file's path and format. */
export interface FileFormat {
  path: string;
  format: Format;
}

/** Returns the format that some files share, or throws a DataError that names two that differ. */
export function commonFormat(files: FileFormat[]): Format {
  const [first] = files;
  // A part of JSON Lines that has one row looks like a JSON document.
  if (files.every(({ format }) => format.startsWith('json')))
    return files.some(({ format }) => format === 'jsonl') ? 'jsonl' : 'json';
  const other = files.find(({ format }) => format !== first.format);
  if (!other) return first.format;
  throw new DataError(
    `${first.path} is ${first.format}, but ${other.path} is ${other.format}. Give a pattern that matches one format.`,
  );
}
