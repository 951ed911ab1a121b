import type { Halo } from './halo.js';

/** One shard of an undirected graph. Its nodes are numbered from 0. */
export interface GraphShard {
  /** Each node's row. */
  ids: Int32Array;
  /** Node `u` has an edge to each higher node in `targets`, from `starts[u]` to `starts[u + 1]`. */
  starts: Int32Array;
  targets: Int32Array;
  /**
   * This shard's end of each edge to another shard. Both list their shared edges in one order, so
   * an exchange of values arrives in line with the halo's own items.
   */
  halo: Halo;
}

export function degreesOf({ ids, starts, targets, halo }: GraphShard): Int32Array {
  const degrees = new Int32Array(ids.length);
  for (let node = 0; node < ids.length; node++) degrees[node] = starts[node + 1] - starts[node];
  for (let i = 0; i < targets.length; i++) degrees[targets[i]]++;
  for (let i = 0; i < halo.items.length; i++) degrees[halo.items[i]]++;
  return degrees;
}

/** The shard's share of the edges: half of each one that leaves it. */
export function countEdges({ targets, halo }: GraphShard): number {
  return targets.length + halo.items.length / 2;
}
