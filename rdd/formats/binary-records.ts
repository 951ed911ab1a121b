// Files that consist of records of one length.
import { RddError } from '../errors.js';
import type { BatchSource } from '../task/batch-source.js';
import { RecordIterator } from '../task/record-iterator.js';
import type { FileSplit } from './splits.js';

const BATCH = { bytes: 1 << 20, records: 2048 };

/** Reads the records that start within each split. */
export function* readBinaryRecords(length: number, [splits]: BatchSource[]): Generator<unknown[]> {
  const step = length * Math.max(1, Math.min(BATCH.records, Math.floor(BATCH.bytes / length)));
  for (const [file, start, end] of new RecordIterator(splits as BatchSource<FileSplit>)) {
    if (file.size % length !== 0) {
      throw new RddError(
        `${file.path} has ${file.size} bytes, which is not a whole number of records of ${length}. Check the record length.`,
      );
    }
    const [first, last] = [start, end].map((offset) => Math.ceil(offset / length) * length);
    for (let at = first; at < last; at += step) {
      const bytes = file.read(at, Math.min(last, at + step));
      yield Array.from(
        { length: bytes.length / length },
        (_, i) => new Uint8Array(bytes.subarray(i * length, (i + 1) * length)),
      );
    }
  }
}
