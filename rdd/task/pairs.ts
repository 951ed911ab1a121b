import { RddError } from '../errors.js';
import type { BatchSource, PairBatch } from './batch-source.js';
import { previewValue } from './preview-value.js';

/** Makes the error for a record that a pair operator cannot take. */
export function notAPair(record: unknown): RddError {
  return new RddError(
    `This operator needs [key, value] pairs, but got ${previewValue(record)}. Make pairs with map or keyBy first.`,
  );
}

/** Reads a source as key and value columns. It throws at the first record that is not a pair. */
export function* pairsOf(source: BatchSource): Generator<PairBatch> {
  if (source.pairs) return yield* source.pairs();
  for (const batch of source) {
    const keys = new Array<unknown>(batch.length);
    const values = new Array<unknown>(batch.length);
    for (let i = 0; i < batch.length; i++) {
      const record = batch[i];
      if (!Array.isArray(record) || record.length !== 2) throw notAPair(record);
      keys[i] = record[0];
      values[i] = record[1];
    }
    yield { keys, values };
  }
}

/** Converts key and value columns to `[key, value]` records. */
function toTuples({ keys, values }: PairBatch): [unknown, unknown][] {
  const batch = new Array<[unknown, unknown]>(keys.length);
  for (let i = 0; i < batch.length; i++) batch[i] = [keys[i], values[i]];
  return batch;
}

/** Wraps batches of columns as a source, which makes tuples only if it is read as records. */
export function fromPairs(pairs: Iterable<PairBatch>): BatchSource {
  return {
    pairs: () => pairs,
    *[Symbol.iterator]() {
      for (const batch of pairs) yield toTuples(batch);
    },
  };
}
