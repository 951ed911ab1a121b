// Selects a few rows of a large table in one pass: each row gets a key, and those with the lowest
// keys are kept. Random keys make this a bottom-k sample.
import { uniformAt } from '../../linalg/random.js';
import { rowAt } from '../../linalg/rows.js';
import type { RowMatrix } from './row-matrix.js';

/** A copy of a row, with the key that ranks it. */
export interface KeyedRow {
  key: number;
  row: Float64Array;
}

/**
 * Returns the `count` rows of both lists with the lowest keys, in order. Of equals, those of `a`
 * come first.
 */
export function mergeLowest(a: KeyedRow[], b: KeyedRow[], count: number): KeyedRow[] {
  return [...a, ...b].sort((x, y) => x.key - y.key).slice(0, count);
}

/** Merges a block's rows into `kept`. A row whose key is Infinity is never kept. */
export function addLowest(
  kept: KeyedRow[],
  rows: Float64Array,
  keys: Float64Array,
  count: number,
): KeyedRow[] {
  const width = rows.length / keys.length;
  let limit = kept.length < count ? Infinity : kept[count - 1].key;
  let lowest: number[] = [];
  const trim = (): void => {
    lowest = lowest.sort((i, j) => keys[i] - keys[j]).slice(0, count);
    if (lowest.length === count) limit = keys[lowest[count - 1]];
  };
  for (let i = 0; i < keys.length; i++) {
    if (keys[i] < limit && lowest.push(i) === 2 * count) trim();
  }
  trim();
  const added = lowest.map((i) => ({ key: keys[i], row: rowAt(rows, width, i).slice() }));
  return mergeLowest(kept, added, count);
}

/**
 * Turns weights, in place, into exponential keys whose lowest are a weighted sample without
 * replacement (Efraimidis and Spirakis). `first` is the index of the block's first row in its
 * `stream`.
 */
export function toSamplingKeys(
  weights: Float64Array,
  seed: number,
  stream: number,
  first: number,
): Float64Array {
  for (let i = 0; i < weights.length; i++) {
    const clock = -Math.log(uniformAt(seed, stream, first + i) + 2 ** -33);
    weights[i] = weights[i] > 0 ? Math.min(clock / weights[i], Number.MAX_VALUE) : Infinity;
  }
  return weights;
}

type KeysOf = (rows: Float64Array, partition: number, first: number) => Float64Array;

/** Returns the `count` rows of one partition with the lowest keys. */
export function lowestInPartition(
  blocks: Iterable<Float64Array>,
  partition: number,
  keysOf: KeysOf,
  count: number,
): KeyedRow[] {
  let kept: KeyedRow[] = [];
  let first = 0;
  for (const rows of blocks) {
    const keys = keysOf(rows, partition, first);
    kept = addLowest(kept, rows, keys, count);
    first += keys.length;
  }
  return kept;
}

/** Collects the `count` rows with the lowest keys, in one pass. */
export async function takeLowest(
  points: RowMatrix,
  count: number,
  keysOf: KeysOf,
): Promise<Float64Array[]> {
  const merge = (a: KeyedRow[], b: KeyedRow[]): KeyedRow[] => mergeLowest(a, b, count);
  const kept = await points.blocks
    .mapPartitionsWithIndex((partition, blocks) => [
      lowestInPartition(blocks, partition, keysOf, count),
    ])
    .treeAggregate<KeyedRow[]>([], merge, merge);
  return kept.map(({ row }) => row);
}

/**
 * Collects a uniform sample of `count` rows in random order, or all the rows if there are fewer.
 */
export function sampleRows(
  points: RowMatrix,
  count: number,
  seed: number,
): Promise<Float64Array[]> {
  const { width } = points;
  return takeLowest(points, count, (rows, partition, first) =>
    toSamplingKeys(new Float64Array(rows.length / width).fill(1), seed, partition, first),
  );
}
