import { DataError } from '../../core/errors.js';
import {
  contentChunks,
  firstBytes,
  isPacked,
  readBytes,
  type TableFile,
} from './scan/file-bytes.js';
import type { Format, ReadSettings } from './scan/options.js';

const HEAD_BYTES = 2 ** 16;
const EXTENSIONS: [RegExp, Format][] = [
  [/\.(jsonl|ndjson|json)(\.gz)?$/i, 'jsonl'],
  [/\.(parquet|pq)(\.gz)?$/i, 'parquet'],
  [/\.arff(\.gz)?$/i, 'arff'],
  [/\.(libsvm|svm|svmlight)(\.gz)?$/i, 'libsvm'],
];

function detectFileFormat(file: TableFile, settings: ReadSettings): Format {
  const head = isPacked(file)
    ? firstBytes(contentChunks(file), HEAD_BYTES)
    : readBytes(file, 0, HEAD_BYTES);
  if (head.toString('latin1', 0, 5) === 'PAR1\x15') return 'parquet';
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
  if (/^\[?\s*\{\s*"/.test(lines[0])) return 'jsonl';
  const byExtension = EXTENSIONS.find(([extension]) => extension.test(file.path));
  if (byExtension) return byExtension[1];
  if (settings.delimiter !== undefined || /\.[ct]sv(\.gz)?$/i.test(file.path)) return 'csv';
  const labelled = lines.every((line) =>
    /^[-+]?[\d.]+(e[-+]?\d+)?($|\s+(#|(qid|\d+):[-+.\d]))/i.test(line),
  );
  // A label and a time of day, as in "20240131 10:30", is not LIBSVM.
  const paired = lines.some((line) => line.includes(':') && !/^\d{8}\s+\d\d?:\d\d\b/.test(line));
  return labelled && paired ? 'libsvm' : 'csv';
}

/**
 * Detects the format of some files from their content, or else from their extensions. Only the
 * first and the last file are examined, and they must agree.
 */
export function detectFormat(files: TableFile[], settings: ReadSettings): Format {
  const [first, last] = [files[0], files[files.length - 1]];
  const format = detectFileFormat(first, settings);
  const other = first === last ? format : detectFileFormat(last, settings);
  if (other === format) return format;
  throw new DataError(
    `${first.path} is ${format}, but ${last.path} is ${other}. Give a pattern that matches one format.`,
  );
}
