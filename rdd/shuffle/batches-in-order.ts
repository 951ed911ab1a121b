import { nextBatchLength } from '../task/batch-size.js';
import type { PairBatch } from '../task/batch-source.js';
import type { GrowableColumn } from './growable-column.js';

/** Yields the pairs of two columns as batches, taking their positions from `order`. */
export function* batchesInOrder(
  keys: Pick<GrowableColumn, 'pick'>,
  values: Pick<GrowableColumn, 'pick'>,
  order: Uint32Array,
): Generator<PairBatch> {
  for (let from = 0, length = 1; from < order.length; ) {
    const to = Math.min(order.length, from + length);
    const batch = { keys: keys.pick(order, from, to), values: values.pick(order, from, to) };
    length = nextBatchLength(length, [batch.keys[0], batch.values[0]]);
    from = to;
    yield batch;
  }
}
