// Choosing a few rows of a large table: each row gets a key, and the lowest keys win.
import { uniformAt } from '../linalg/random.js';
import { rowAt } from '../linalg/rows.js';
import type { Points } from './points.js';

export interface PickedRow {
  key: number;
  row: Float64Array;
}

/** The `count` lowest of both lists, in order; of equals, those of `a` come first. */
export function mergePicks(a: PickedRow[], b: PickedRow[], count: number): PickedRow[] {
  return [...a, ...b].sort((x, y) => x.key - y.key).slice(0, count);
}

/** Merges a block into `picks`. A row whose key is Infinity is never picked. */
export function addPicks(
  picks: PickedRow[],
  rows: Float64Array,
  keys: Float64Array,
  count: number,
): PickedRow[] {
  const width = rows.length / keys.length;
  let limit = picks.length < count ? Infinity : picks[count - 1].key;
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
  return mergePicks(picks, added, count);
}

/**
 * Turns weights into keys, in place, whose lowest are a sample without replacement in proportion to
 * the weights (exponential clocks). `first` is the block's first row in its `stream`.
 */
export function raceKeys(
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

export function pickInPartition(
  blocks: Iterable<Float64Array>,
  partition: number,
  keysOf: KeysOf,
  count: number,
): PickedRow[] {
  let picks: PickedRow[] = [];
  let first = 0;
  for (const rows of blocks) {
    const keys = keysOf(rows, partition, first);
    picks = addPicks(picks, rows, keys, count);
    first += keys.length;
  }
  return picks;
}

/** The `count` rows with the lowest keys, in one pass. */
export async function pickRows(
  points: Points,
  count: number,
  keysOf: KeysOf,
): Promise<Float64Array[]> {
  const merge = (a: PickedRow[], b: PickedRow[]): PickedRow[] => mergePicks(a, b, count);
  const picks = await points.blocks
    .mapPartitionsWithIndex((partition, blocks) => [
      pickInPartition(blocks, partition, keysOf, count),
    ])
    .treeAggregate<PickedRow[]>([], merge, merge);
  return picks.map(({ row }) => row);
}

/** A uniform sample of `count` rows in random order, or all of them. */
export function sampleRows(points: Points, count: number, seed: number): Promise<Float64Array[]> {
  const { width } = points;
  return pickRows(points, count, (rows, partition, first) =>
    raceKeys(new Float64Array(rows.length / width).fill(1), seed, partition, first),
  );
}
