import type { RDD } from '../../../rdd/index.js';
import type { GraphShard } from '../../graph/graph.js';
import type { Held } from '../../graph/held.js';
import { concatBy, startsOf } from '../../graph/ints.js';
import {
  joinPoints,
  lengthAt,
  type PointSet,
  type Points,
  pickPoints,
  sampleIds,
  shardCount,
} from '../points.js';
import { sortPermutations } from './chains.js';
import { keepSimilarPairs } from './edges.js';
import { drawFamily, type Hyperplanes, hash, MOST_PLANES } from './hyperplanes.js';
import { type SortedShard, sortBySignature } from './shards.js';
import { type Keyed, NO_BOUNDS, rangeBounds } from './signatures.js';

const SAMPLE_PER_SHARD = 512;

export interface LshOptions {
  minSim: number;
  hyperplanes: number;
  permutations: number;
  window: number;
  recallSample: number;
  seed: number;
}

export interface NeighborGraph {
  /** The points, in the order of the graph's nodes. Cached. */
  shards: RDD<SortedShard>;
  graph: RDD<GraphShard>;
  /** The rows drawn to estimate recall. */
  probes: Points;
}

/** Enough bits to keep unrelated rows apart in the sorted order: 48 for a million rows. */
export function hyperplanesFor(rows: number): number {
  return Math.min(MOST_PLANES, Math.max(8, Math.ceil(2.4 * Math.log2(rows))));
}

/** One partition's sum of unit vectors, and its share of two samples. */
export function glance(
  blocks: Iterable<Points>,
  dims: number,
  sample: Int32Array,
  probes: Int32Array,
) {
  const sum = new Float64Array(dims);
  const sampled: Points[] = [];
  const probed: Points[] = [];
  for (const block of blocks) {
    const { values } = block;
    for (let at = 0; at < values.length; at += dims) {
      const weight = 1 / (lengthAt(values, at, dims) || Infinity);
      for (let j = 0; j < dims; j++) sum[j] += values[at + j] * weight;
    }
    sampled.push(pickPoints(block, dims, sample));
    probed.push(pickPoints(block, dims, probes));
  }
  return { sum, sample: joinPoints(sampled), probes: joinPoints(probed) };
}

async function signaturesOf(sample: RDD<Points>, planes: Hyperplanes): Promise<Keyed> {
  const parts = await sample
    .map(({ ids, values }) => ({ ids, keys: hash(values, planes) }))
    .collect();
  return {
    keys: concatBy(Uint32Array, parts, ({ keys }) => keys),
    ids: concatBy(Int32Array, parts, ({ ids }) => ids),
  };
}

/**
 * Links the points that lie within a window of each other in some permutation of their signatures
 * and have a cosine of at least `minSim`. The edges do not depend on the partitions.
 */
export async function neighborGraph(
  points: PointSet,
  options: LshOptions,
  held: Held,
): Promise<NeighborGraph> {
  const { count, dims } = points;
  const { hyperplanes, minSim, seed } = options;
  const parts = shardCount(points);
  const reach = Math.min(count, Math.ceil(options.window / 2));

  const sampled = sampleIds(count, parts > 1 ? parts * SAMPLE_PER_SHARD : 0, seed, 1);
  const probed = sampleIds(count, options.recallSample, seed, 2);
  const glances = held.keep(
    points.blocks.mapPartitions((own) => [glance(own, dims, sampled, probed)]),
  );
  const seen = await glances.map(({ sum, probes }) => ({ sum, probes })).collect();
  const centre = new Float64Array(dims).map(
    (_, j) => seen.reduce((total, { sum }) => total + sum[j], 0) / count,
  );
  // A window that spans all the rows finds every pair in its first permutation.
  const family = drawFamily(centre, hyperplanes, reach === count ? 1 : options.permutations, seed);

  const sample =
    parts > 1
      ? await signaturesOf(
          glances.map((own) => own.sample),
          family.planes,
        )
      : NO_BOUNDS;
  const shards = held.keep(
    sortBySignature(points, family.planes, rangeBounds(sample, hyperplanes, parts)),
  );
  const runs = held.keep(shards.map((shard) => shard.runs));
  const sizes = await runs
    .map(({ starts }) => [starts[starts.length - 1], starts.length - 1])
    .collect();

  const layout = { firstNodes: startsOf(sizes.map(([nodes]) => nodes)), reach };
  const runCount = sizes.reduce((total, [, own]) => total + own, 0);
  const chains = sortPermutations(runs, runCount, sample, family, layout);
  const graph = keepSimilarPairs(shards, chains, { ...layout, dims, minSim }, held);
  return { shards, graph, probes: joinPoints(seen.map(({ probes }) => probes)) };
}
