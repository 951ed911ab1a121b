import { grown } from '../common/typed-arrays.js';
import { MAX_BATCH } from '../task/batch-size.js';
import type { PairBatch } from '../task/batch-source.js';
import type { KeyIndex } from './key-index.js';
import { PairSide } from './pair-side.js';
import { identityOrder } from './radix-sort.js';
import { RowStore } from './row-store.js';

/** Buffers the values of one input of a grouping or join, each with its key's id. */
export class SideBuffer {
  readonly values = new PairSide('values');
  ids = new Int32Array(0);

  add(pairs: PairBatch, index: KeyIndex): void {
    const { length } = this.values;
    const needed = length + pairs.keys.length;
    if (needed > this.ids.length) this.ids = grown(this.ids, Math.max(length * 2, needed));
    index.addAll(pairs.keys, this.ids, length);
    this.values.add(pairs);
  }

  /** Calls `visit` with each key's id and its value, in their order of arrival. */
  forEach(visit: (id: number, value: unknown) => void): void {
    const { store, length } = this.values;
    const order = identityOrder(length);
    for (let from = 0; from < length; from += MAX_BATCH) {
      const picked = store.pick(order, from, Math.min(length, from + MAX_BATCH));
      for (let i = 0; i < picked.length; i++) visit(this.ids[from + i], picked[i]);
    }
  }

  /**
   * Groups the values by a counting sort on `ranks`, which gives each key id's position in the
   * output. It overwrites `ids`, so it can be called only once.
   */
  groupByRank(ranks: Uint32Array): GroupedValues {
    const { ids } = this;
    const { store, length } = this.values;
    const starts = new Uint32Array(ranks.length + 2);
    // The passes are separate so that the processor can overlap the cache misses within each.
    idsToRanks(ids, length, ranks);
    countRanks(ids, length, starts);
    ranksToPositions(ids, length, starts);
    if (store instanceof RowStore) return new PackedGroups(starts, store, invert(ids, length));
    const { items } = store;
    if (!items) return new GroupedValues(starts, scatter(store.numbers, ids, length));
    const arranged = new Array<unknown>(length);
    for (let i = 0; i < length; i++) arranged[ids[i]] = items[i];
    return new GroupedValues(starts, arranged);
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

function invert(positions: Int32Array, length: number): Uint32Array {
  const order = new Uint32Array(length);
  for (let i = 0; i < length; i++) order[positions[i]] = i;
  return order;
}

/** Values sorted by key. After `seek`, one key's values lie in `values` from `from` up to `to`. */
export class GroupedValues {
  from = 0;
  to = 0;

  constructor(
    protected readonly starts: Uint32Array,
    public values: ArrayLike<unknown>,
  ) {}

  /** Moves to the key at this position. Positions must not go backwards. */
  seek(position: number): void {
    this.from = this.starts[position];
    this.to = this.starts[position + 1];
  }
}

/** Makes the values of a few keys at a time, so that they are used while young and in the cache. */
class PackedGroups extends GroupedValues {
  #first = 0;

  constructor(
    starts: Uint32Array,
    private readonly store: RowStore,
    private readonly order: Uint32Array,
  ) {
    super(starts, []);
  }

  override seek(position: number): void {
    const [from, to] = [this.starts[position], this.starts[position + 1]];
    if (to > this.#first + this.values.length) {
      const end = Math.min(this.order.length, Math.max(to, from + MAX_BATCH / 2));
      this.values = this.store.pick(this.order, from, end);
      this.#first = from;
    }
    this.from = from - this.#first;
    this.to = to - this.#first;
  }
}
