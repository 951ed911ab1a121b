import { gzipSync } from 'node:zlib';
import type { Source } from '../task/batches.js';
import { writePart } from './output.js';

const TEXT_LENGTH = 1 << 20;

/** JSON would drop or blank these without a word. */
function keepInJson(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)))
    return String(value);
  if (value instanceof Map || value instanceof Set || ArrayBuffer.isView(value)) {
    return Array.from(value as Iterable<unknown>);
  }
  return value;
}

/** A record as a line: its own text if it has one, and otherwise JSON. */
export function toLine(record: unknown): string {
  if (typeof record !== 'object' || record === null) return String(record);
  if (record instanceof Date) return String(record.toJSON());
  const isData = Array.isArray(record) || ArrayBuffer.isView(record);
  const hasText =
    typeof record.toString === 'function' && record.toString !== Object.prototype.toString;
  return hasText && !isData ? String(record) : JSON.stringify(record, keepInJson);
}

/** The records' lines, in chunks whose ends depend on the records alone. */
export function* encodeLines(source: Source): Generator<Buffer> {
  let text = '';
  for (const batch of source) {
    for (const record of batch) {
      text += `${toLine(record)}\n`;
      if (text.length < TEXT_LENGTH) continue;
      yield Buffer.from(text);
      text = '';
    }
  }
  yield Buffer.from(text);
}

/** Gzip members in a row are one valid gzip file. */
function* gzipEach(chunks: Iterable<Buffer>): Generator<Buffer> {
  for (const chunk of chunks) yield gzipSync(chunk);
}

export function writeText(
  { folder, gzip }: { folder: string; gzip: boolean },
  [input]: Source[],
): Source {
  const chunks = encodeLines(input);
  return [[writePart(folder, gzip ? gzipEach(chunks) : chunks)]];
}
