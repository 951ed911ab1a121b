import type { RDD } from '../../../rdd/index.js';
import { degreesOf, type GraphShard } from '../../graph/graph.js';
import { IntIndex, NONE, positionsWhere } from '../../graph/ints.js';
import { zipShards } from '../../graph/mail.js';
import { type Points, takePoints, unitVectors } from '../points.js';
import { cosineFloor, countAbove, MOST_PLANES } from './hyperplanes.js';

/** The probes' neighbours in a shard, themselves included: a probe is a plane at offset `minSim`. */
export function countSimilar(
  shard: Points,
  units: Float64Array,
  dims: number,
  minSim: number,
): number {
  let similar = 0;
  for (let at = 0; at < units.length; at += MOST_PLANES * dims) {
    const normals = units.subarray(at, at + MOST_PLANES * dims);
    const offsets = new Float64Array(normals.length / dims).fill(cosineFloor(minSim));
    for (const count of countAbove(shard.values, { dims, normals, offsets })) similar += count;
  }
  return similar;
}

export function countLinked(shard: GraphShard, probes: Int32Array): number {
  const index = IntIndex.of(probes);
  const degrees = degreesOf(shard);
  let linked = 0;
  for (let node = 0; node < degrees.length; node++) {
    if (index.find(shard.ids[node]) !== NONE) linked += degrees[node];
  }
  return linked;
}

/** The share of the probes' exact neighbours that the graph has; 1 if they have none. One pass. */
export async function estimateRecall(
  shards: RDD<Points>,
  graph: RDD<GraphShard>,
  probes: Points,
  minSim: number,
): Promise<number | undefined> {
  if (probes.ids.length === 0) return undefined;
  const dims = probes.values.length / probes.ids.length;
  const units = unitVectors(probes.values, dims);
  const nonZero = positionsWhere(probes.ids.length, (probe) => !Number.isNaN(units[probe * dims]));
  const { ids, values } = takePoints({ ids: probes.ids, values: units }, dims, nonZero);
  const counts = await zipShards(shards, graph, (points, edges) => ({
    similar: countSimilar(points, values, dims, minSim),
    linked: countLinked(edges, ids),
  })).collect();
  const exact = counts.reduce((total, { similar }) => total + similar, -ids.length);
  return exact > 0 ? counts.reduce((total, { linked }) => total + linked, 0) / exact : 1;
}
