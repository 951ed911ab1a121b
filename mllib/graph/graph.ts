import type { ListsByShard } from '../core/all-to-all.js';

/** One shard of an undirected graph. Its nodes are numbered from 0. */
export interface GraphShard {
  /** The row id of each node. */
  ids: Int32Array;
  /** Node `u` has an edge to each higher node in `targets`, from `starts[u]` to `starts[u + 1]`. */
  starts: Int32Array;
  targets: Int32Array;
  /**
   * The nodes at this shard's end of the edges to each other shard. Two shards list their shared
   * edges in the same order, so the values that `allToAll` delivers line up with `boundary.items`.
   */
  boundary: ListsByShard;
}

/** Counts each node's edges, including those to other shards. */
export function degreesOf({ ids, starts, targets, boundary }: GraphShard): Int32Array {
  const degrees = new Int32Array(ids.length);
  for (let node = 0; node < ids.length; node++) degrees[node] = starts[node + 1] - starts[node];
  for (let i = 0; i < targets.length; i++) degrees[targets[i]]++;
  for (let i = 0; i < boundary.items.length; i++) degrees[boundary.items[i]]++;
  return degrees;
}

/** Counts a shard's edges. An edge to another shard counts half, so the counts of shards add up. */
export function countEdges({ targets, boundary }: GraphShard): number {
  return targets.length + boundary.items.length / 2;
}
