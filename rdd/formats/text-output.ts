import { type OutputTarget, partNumber } from '../storage/output-commit.js';
import { writePart } from '../storage/part-writer.js';
import type { BatchSource } from '../task/batch-source.js';
import type { Task } from '../task/task.js';
import { gzipEach } from './gzip.js';

const TEXT_LENGTH = 1 << 20;

/** A JSON replacer for the values that `JSON.stringify` would refuse, mangle or silently blank. */
function jsonReplacer(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)))
    return String(value);
  if (value instanceof Map || value instanceof Set || ArrayBuffer.isView(value)) {
    return Array.from(value as Iterable<unknown>);
  }
  return value;
}

/** Formats a record as a line: by its own `toString` if it has one, and otherwise as JSON. */
export function toLine(record: unknown): string {
  if (typeof record !== 'object' || record === null) return String(record);
  if (record instanceof Date) return String(record.toJSON());
  const isData = Array.isArray(record) || ArrayBuffer.isView(record);
  const hasText =
    typeof record.toString === 'function' && record.toString !== Object.prototype.toString;
  return hasText && !isData ? String(record) : JSON.stringify(record, jsonReplacer);
}

/** Encodes records as UTF-8 lines, in chunks whose ends do not depend on the input's batches. */
export function* encodeLines(source: BatchSource): Generator<Buffer> {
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

/** Writes a partition as a text file of a saved folder. Its one record is that uncommitted part. */
export async function writeText(
  { target, gzip }: { target: OutputTarget; gzip: boolean },
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): Promise<BatchSource> {
  const chunks = encodeLines(input);
  const name = `part-${partNumber(partition)}${gzip ? '.gz' : ''}`;
  return [[await writePart(target, name, gzip ? gzipEach(chunks) : chunks)]];
}
