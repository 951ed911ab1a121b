import type { RDD } from '../../../rdd/index.js';
import { IntIndex, NONE } from '../../core/int-collections.js';
import { zipShards } from '../../core/shards.js';
import { degreesOf, type GraphShard } from '../../graph/graph.js';
import { countAbove, MAX_HYPERPLANES } from '../../kernels/cosine.js';
import { type Points, unitPoints } from '../points.js';
import { cosineThreshold } from './hyperplanes.js';

/**
 * Counts the exact neighbours that the queries have in a shard, themselves included. A query is
 * treated as a hyperplane at offset `minSim`, so that the hashing kernel does the counting.
 */
export function countExactNeighbors(
  shard: Points,
  units: Float64Array,
  dims: number,
  minSim: number,
): number {
  let similar = 0;
  for (let at = 0; at < units.length; at += MAX_HYPERPLANES * dims) {
    const normals = units.subarray(at, at + MAX_HYPERPLANES * dims);
    const offsets = new Float64Array(normals.length / dims).fill(cosineThreshold(minSim));
    for (const count of countAbove(shard.values, { dims, normals, offsets })) similar += count;
  }
  return similar;
}

/** Adds up the degrees of the queries that lie in this shard of the graph. */
export function countGraphNeighbors(shard: GraphShard, recallQueries: Int32Array): number {
  const index = IntIndex.of(recallQueries);
  const degrees = degreesOf(shard);
  let linked = 0;
  for (let node = 0; node < degrees.length; node++) {
    if (index.find(shard.ids[node]) !== NONE) linked += degrees[node];
  }
  return linked;
}

/**
 * Measures, in one pass, the share of the queries' exact neighbours that the graph has. The result
 * is 1 if they have no neighbours, and undefined if there are no queries.
 */
export async function estimateRecall(
  shards: RDD<Points>,
  graph: RDD<GraphShard>,
  recallQueries: Points,
  minSim: number,
): Promise<number | undefined> {
  if (recallQueries.ids.length === 0) return undefined;
  const dims = recallQueries.values.length / recallQueries.ids.length;
  const { ids, values } = unitPoints(recallQueries, dims);
  const counts = await zipShards(shards, graph, (points, edges) => ({
    similar: countExactNeighbors(points, values, dims, minSim),
    linked: countGraphNeighbors(edges, ids),
  })).collect();
  const exact = counts.reduce((total, { similar }) => total + similar, -ids.length);
  return exact > 0 ? counts.reduce((total, { linked }) => total + linked, 0) / exact : 1;
}
