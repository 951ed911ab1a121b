// Under absolute and quantile loss, a leaf's value is a quantile of its rows' residuals. Shards
// count their residuals in buckets of equal relative width, so that their counts can be added.

import { rowsById } from '../../rdd/internal/common.js';
import { addPredictions, type BinnedRows, type Tree } from '../kernels/trees.js';

/** For each node of a tree, the weight in each bucket that holds any. */
export type ResidualCounts = Map<number, number>[];

/** A bucket keeps a double's sign, its exponent and four bits more: it is at most 1/16 wide. */
const DROPPED_BITS = 16;
const BUCKETS = 2 ** (32 - DROPPED_BITS);

/** Counts one shard's errors by leaf and bucket. */
export function countResiduals(rows: BinnedRows, errors: Float64Array, tree: Tree): ResidualCounts {
  // A tree whose values are its nodes' numbers predicts each row's leaf.
  const leaves = new Float64Array(errors.length);
  addPredictions(rows, [{ ...tree, values: tree.values.map((_, node) => node) }], leaves);
  const { starts, rows: order } = rowsById(new Int32Array(leaves), tree.values.length);
  const bits = new DataView(new ArrayBuffer(8));
  const weights = new Float64Array(BUCKETS);
  return Array.from(tree.values, (_, node) => {
    const used: number[] = [];
    for (let at = starts[node]; at < starts[node + 1]; at++) {
      const weight = rows.weights ? rows.weights[order[at]] : 1;
      bits.setFloat64(0, 0 - errors[order[at]]);
      const bucket = bits.getUint32(0) >>> DROPPED_BITS;
      if (weights[bucket] === 0 && weight > 0) used.push(bucket);
      weights[bucket] += weight;
    }
    const counts = new Map(used.map((bucket) => [bucket, weights[bucket]]));
    for (const bucket of used) weights[bucket] = 0;
    return counts;
  });
}

/** Adds `b` to `a`. */
export function mergeCounts(a: ResidualCounts, b: ResidualCounts): ResidualCounts {
  for (const [node, counts] of b.entries()) {
    for (const [bucket, weight] of counts) a[node].set(bucket, (a[node].get(bucket) ?? 0) + weight);
  }
  return a;
}

/** The least of the values at which the weight so far reaches `quantile` of the whole, or 0. */
export function weightedQuantile(
  pairs: [value: number, weight: number][],
  quantile: number,
): number {
  let left = quantile * pairs.reduce((sum, [, weight]) => sum + weight, 0);
  for (const [value, weight] of pairs.sort((a, b) => a[0] - b[0])) {
    left -= weight;
    if (left <= 0 && weight > 0) return value;
  }
  return pairs.at(-1)?.[0] ?? 0;
}

/** Each node's quantile, rounded towards 0 so that a step never passes it. */
export function leafQuantiles(counts: ResidualCounts, quantile: number): Float64Array {
  const bits = new DataView(new ArrayBuffer(8));
  const startOf = (bucket: number): number => {
    bits.setUint32(0, bucket << DROPPED_BITS);
    return bits.getFloat64(0);
  };
  return Float64Array.from(counts, (own) =>
    weightedQuantile(
      Array.from(own, ([bucket, weight]) => [startOf(bucket), weight]),
      quantile,
    ),
  );
}
