// How many records go into a batch.
import { estimateSize } from '../codec/size.js';

/** The most records that one batch holds. */
export const MAX_BATCH = 2048;
const BATCH_BYTES = 256 << 10;

/**
 * Chooses the length of the next batch from the last batch's length and one of its records. Lengths
 * start at 1 and grow fourfold, so that large records are noticed before many are held.
 */
export function nextBatchLength(length: number, sample: unknown): number {
  return Math.max(
    1,
    Math.min(length * 4, MAX_BATCH, Math.floor(BATCH_BYTES / estimateSize(sample))),
  );
}

/** Estimates the heap bytes of the records from `from` up to `to` by measuring at most eight. */
export function estimateBatchBytes(batch: ArrayLike<unknown>, from = 0, to = batch.length): number {
  const count = to - from;
  const samples = Math.min(count, 8);
  let bytes = 0;
  for (let i = 0; i < samples; i++) {
    bytes += 8 + estimateSize(batch[from + Math.floor(((i + 0.5) * count) / samples)]);
  }
  return samples === 0 ? 0 : (bytes * count) / samples;
}

/** Groups records lazily into batches of about 256 KiB or less. */
export function* toBatches<T>(records: Iterable<T>): Generator<T[]> {
  let length = 1;
  let batch: T[] = [];
  for (const record of records) {
    if (batch.push(record) < length) continue;
    length = nextBatchLength(length, record);
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
