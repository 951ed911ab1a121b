import type { RDD } from '../../rdd/index.js';
import { countEdges, degreesOf, type GraphShard } from '../graph/graph.js';
import type { Held } from '../graph/held.js';

export interface CoreShard extends GraphShard {
  /** 1 for a core. */
  core: Uint8Array;
}

interface Sizes {
  edges: number;
  cores: number;
}

export function markCores(shard: GraphShard, minPts: number): CoreShard {
  const degrees = degreesOf(shard);
  const core = new Uint8Array(degrees.length);
  for (let node = 0; node < core.length; node++) core[node] = degrees[node] >= minPts ? 1 : 0;
  return { ...shard, core };
}

export function measureShard(shard: CoreShard): Sizes {
  let cores = 0;
  for (let node = 0; node < shard.core.length; node++) cores += shard.core[node];
  return { edges: countEdges(shard), cores };
}

/** Caches the graph with its cores marked, and counts its edges and cores. */
export async function findCores(
  shards: RDD<GraphShard>,
  minPts: number,
  held: Held,
): Promise<Sizes & { graph: RDD<CoreShard> }> {
  const graph = held.keep(shards.map((shard) => markCores(shard, minPts)));
  const sizes = await graph
    .map(measureShard)
    .reduce((a, b) => ({ edges: a.edges + b.edges, cores: a.cores + b.cores }));
  return { graph, ...sizes };
}
