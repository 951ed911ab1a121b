import type { RDD } from '../../rdd/index.js';
import type { CacheScope } from '../core/cache-scope.js';
import { countEdges, degreesOf, type GraphShard } from '../graph/graph.js';

/** A shard of the neighbourhood graph whose core nodes are marked. */
export interface CoreGraphShard extends GraphShard {
  /** Holds 1 for each core node, and 0 for the others. */
  core: Uint8Array;
}

interface GraphCounts {
  edges: number;
  cores: number;
}

/** Marks the nodes that have at least `minPts` neighbours. */
export function markCores(shard: GraphShard, minPts: number): CoreGraphShard {
  const degrees = degreesOf(shard);
  const core = new Uint8Array(degrees.length);
  for (let node = 0; node < core.length; node++) core[node] = degrees[node] >= minPts ? 1 : 0;
  return { ...shard, core };
}

/** Counts one shard's edges and cores. */
export function countShard(shard: CoreGraphShard): GraphCounts {
  let cores = 0;
  for (let node = 0; node < shard.core.length; node++) cores += shard.core[node];
  return { edges: countEdges(shard), cores };
}

/** Caches the graph with its cores marked, and counts its edges and cores. */
export async function findCores(
  shards: RDD<GraphShard>,
  minPts: number,
  scope: CacheScope,
): Promise<GraphCounts & { graph: RDD<CoreGraphShard> }> {
  const graph = scope.cache(shards.map((shard) => markCores(shard, minPts)));
  const sizes = await graph
    .map(countShard)
    .reduce((a, b) => ({ edges: a.edges + b.edges, cores: a.cores + b.cores }));
  return { graph, ...sizes };
}
