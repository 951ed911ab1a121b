import { nextBatchLength } from '../task/batch-size.js';
import type { PairBatch } from '../task/batch-source.js';
import type { GrowableColumn } from './growable-column.js';

type Column = Pick<GrowableColumn, 'pick'>;

/** Picks its keys when they are first read, since `sortBy` never reads them. */
class PickedPairs implements PairBatch {
  #keys: ArrayLike<unknown> | undefined;

  constructor(
    readonly values: ArrayLike<unknown>,
    private readonly allKeys: Column,
    private readonly rows: Uint32Array,
  ) {}

  get keys(): ArrayLike<unknown> {
    this.#keys ??= this.allKeys.pick(this.rows, 0, this.rows.length);
    return this.#keys;
  }
}

/** Yields the pairs of two columns as batches, taking their positions from `order`. */
export function* batchesInOrder(
  keys: Column,
  values: Column,
  order: Uint32Array,
): Generator<PairBatch> {
  for (let from = 0, length = 1; from < order.length; ) {
    const to = Math.min(order.length, from + length);
    const batch = new PickedPairs(values.pick(order, from, to), keys, order.subarray(from, to));
    length = nextBatchLength(length, [keys.pick(order, from, from + 1)[0], batch.values[0]]);
    from = to;
    yield batch;
  }
}
