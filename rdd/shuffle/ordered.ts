import { nextLength, type Pairs } from '../task/batches.js';
import type { Column } from './column.js';

/** The pairs of two columns in the given order, as batches. */
export function* inOrder(keys: Column, values: Column, order: Uint32Array): Generator<Pairs> {
  for (let from = 0, length = 1; from < order.length; ) {
    const to = Math.min(order.length, from + length);
    const batch = { keys: keys.pick(order, from, to), values: values.pick(order, from, to) };
    length = nextLength(length, [batch.keys[0], batch.values[0]]);
    from = to;
    yield batch;
  }
}
