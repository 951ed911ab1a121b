import type { PairBatch } from '../task/batch-source.js';
import { GrowableColumn } from './growable-column.js';
import type { KeyIndex } from './key-index.js';

/** Buffers the values of one input of a grouping or join, each with its key's id. */
export class SideBuffer {
  readonly values = new GrowableColumn();
  ids = new Int32Array(0);

  add(pairs: PairBatch, index: KeyIndex): void {
    const { length } = this.values;
    if (length + pairs.keys.length > this.ids.length) {
      const grown = new Int32Array(Math.max(length * 2, length + pairs.keys.length));
      grown.set(this.ids);
      this.ids = grown;
    }
    index.addAll(pairs.keys, this.ids, length);
    this.values.append(pairs.values);
  }

  /**
   * Groups the values by a counting sort on `ranks`, which gives each key id's position in the
   * output. It overwrites `ids`, so it can be called only once.
   */
  groupByRank(ranks: Uint32Array): GroupedValues {
    const { ids, values } = this;
    const starts = new Uint32Array(ranks.length + 2);
    const { length, items } = values;
    // The passes are separate so that the processor can overlap the cache misses within each.
    idsToRanks(ids, length, ranks);
    countRanks(ids, length, starts);
    ranksToPositions(ids, length, starts);
    if (!items) return { starts, values: scatter(values.numbers, ids, length) };
    const arranged = new Array<unknown>(length);
    for (let i = 0; i < length; i++) arranged[ids[i]] = items[i];
    return { starts, values: arranged };
  }
}

function idsToRanks(ids: Int32Array, length: number, ranks: Uint32Array): void {
  for (let i = 0; i < length; i++) ids[i] = ranks[ids[i]];
}

/** Counts the values of each rank, and leaves the rank's first position at `starts[rank + 1]`. */
function countRanks(ranks: Int32Array, length: number, starts: Uint32Array): void {
  for (let i = 0; i < length; i++) starts[ranks[i] + 2]++;
  for (let rank = 2; rank < starts.length; rank++) starts[rank] += starts[rank - 1];
}

/** Turns ranks into positions, which moves each rank's first position to `starts[rank]`. */
function ranksToPositions(ranks: Int32Array, length: number, starts: Uint32Array): void {
  for (let i = 0; i < length; i++) ranks[i] = starts[ranks[i] + 1]++;
}

function scatter(values: Float64Array, positions: Int32Array, length: number): Float64Array {
  const scattered = new Float64Array(length);
  for (let i = 0; i < length; i++) scattered[positions[i]] = values[i];
  return scattered;
}

/** Values sorted by key: those of key `i` lie from `starts[i]` up to `starts[i + 1]`. */
export interface GroupedValues {
  starts: Uint32Array;
  values: ArrayLike<unknown>;
}
