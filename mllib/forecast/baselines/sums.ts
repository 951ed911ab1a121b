import type { Block } from '../../../table/blocks.js';
import { type ColumnRef, finiteAt } from '../../core/numeric-columns.js';

/** For each key: the sum of every target, followed by the number of rows. */
export type LabelSums = Map<string, Float64Array>;

/** Sums a block's labels under the keys that `keysOf` gives its rows. */
export function sumByKey(
  block: Block,
  column: ColumnRef,
  keysOf: (block: Block) => string[],
): LabelSums {
  const [labels, { width }] = [finiteAt(block, column), column];
  const sums: LabelSums = new Map();
  for (let row = 0, keys = keysOf(block); row < block.rows; row++) {
    const sum = sums.get(keys[row]) ?? new Float64Array(width + 1);
    if (sum[width]++ === 0) sums.set(keys[row], sum);
    for (let t = 0; t < width; t++) sum[t] += labels[row * width + t];
  }
  return sums;
}

/** Adds `other` into `total`. */
export function mergeSums(total: LabelSums, other: LabelSums): LabelSums {
  for (const [key, sum] of other) {
    const before = total.get(key);
    total.set(key, before ? before.map((value, i) => value + sum[i]) : sum);
  }
  return total;
}

/** The mean of each target, from the sums of one key. */
export function meanOf(sum: Float64Array): Float64Array {
  return sum.slice(0, -1).map((value) => value / sum[sum.length - 1]);
}
