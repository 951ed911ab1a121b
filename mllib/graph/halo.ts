import type { RDD } from '../../rdd/index.js';
import { concat, startsOf, takeInts } from './ints.js';
import { deliver, type Letter } from './mail.js';

/** Integers for other shards: those for shard `s` lie from `starts[s]` to `starts[s + 1]`. */
export interface Halo {
  items: Int32Array;
  starts: Int32Array;
}

export function haloOf(lists: Int32Array[]): Halo {
  return { items: concat(Int32Array, lists), starts: startsOf(lists.map(({ length }) => length)) };
}

/** Turns a halo of nodes into the halo of their values. */
export function valuesAtHalo({ items, starts }: Halo, values: Int32Array): Halo {
  return { items: takeInts(values, items), starts };
}

export function* lettersOf({ items, starts }: Halo): Generator<Letter<Int32Array>> {
  for (let shard = 0; shard + 1 < starts.length; shard++) {
    if (starts[shard] < starts[shard + 1]) {
      yield [shard, items.subarray(starts[shard], starts[shard + 1])];
    }
  }
}

export function joinArrivals(arrivals: Int32Array[]): Int32Array {
  return concat(Int32Array, arrivals);
}

/** Gives each shard what the others hold for it, end to end in the order of the senders. */
export function exchange(halos: RDD<Halo>): RDD<Int32Array> {
  return deliver(halos.flatMap(lettersOf), halos.getNumPartitions()).map(joinArrivals);
}
