// An all-to-all exchange of integer lists between shards, like MPI's Alltoallv.
import type { RDD } from '../../rdd/index.js';
import { concat, prefixSums, takeInts } from '../../rdd/internal/common.js';
import { type ShardMessage, sendToShards } from './shards.js';

/**
 * One list of integers for each shard: that of shard `s` is `items` from `starts[s]` to `starts[s +
 * 1]`.
 */
export interface ListsByShard {
  items: Int32Array;
  starts: Int32Array;
}

/** Packs one list for each shard into two typed arrays. */
export function listsByShard(lists: Int32Array[]): ListsByShard {
  return {
    items: concat(Int32Array, lists),
    starts: prefixSums(lists.map(({ length }) => length)),
  };
}

/** Replaces each item, which is an index into `values`, by the value at that index. */
export function gatherByShard({ items, starts }: ListsByShard, values: Int32Array): ListsByShard {
  return { items: takeInts(values, items), starts };
}

/** Yields each list that is not empty as a message to its shard. */
export function* toMessages({ items, starts }: ListsByShard): Generator<ShardMessage<Int32Array>> {
  for (let shard = 0; shard + 1 < starts.length; shard++) {
    if (starts[shard] < starts[shard + 1]) {
      yield [shard, items.subarray(starts[shard], starts[shard + 1])];
    }
  }
}

/** Gives each shard the lists that the others hold for it, joined in the order of the senders. */
export function allToAll(lists: RDD<ListsByShard>): RDD<Int32Array> {
  const received = sendToShards(lists.flatMap(toMessages), lists.getNumPartitions());
  return received.map((parts) => concat(Int32Array, parts));
}
