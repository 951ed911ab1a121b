import type { RDD } from '../../../rdd/index.js';
import { concatBy, prefixSums } from '../../../rdd/internal/common.js';
import type { CacheScope } from '../../core/cache-scope.js';
import type { GraphShard } from '../../graph/graph.js';
import { type Hyperplanes, hashVectors, MAX_HYPERPLANES } from '../../kernels/cosine.js';
import { NO_BOUNDS, rangeBounds, type Signatures } from '../../kernels/signatures.js';
import {
  joinPoints,
  normAt,
  type PointSet,
  type Points,
  sampleIds,
  selectByIds,
  shardCount,
} from '../points.js';
import { keepSimilarPairs } from './edges.js';
import { randomHashFamily, repeatPlanes } from './hyperplanes.js';
import { type SortedShard, sortBySignature } from './shards.js';
import { sortPermutations } from './sort-permutations.js';

const SAMPLE_PER_SHARD = 512;

/** The settings of the LSH search. `DencastOptions` describes each of them. */
export interface LshOptions {
  minSim: number;
  hyperplanes: number;
  permutations: number;
  window: number;
  recallSample: number;
  seed: number;
  /**
   * Repeats each hyperplane at about this angle, as in the hashing of Datar and others for Euclidean
   * distance. Single planes through the mean cannot order points that vary along few directions.
   */
  spacing?: number;
}

/** An approximate graph of cosine neighbours, with the points that it links. */
export interface NeighborGraph {
  /** The points, in the order of the graph's nodes. This RDD is cached. */
  shards: RDD<SortedShard>;
  graph: RDD<GraphShard>;
  /** The rows drawn to estimate recall. */
  recallQueries: Points;
}

/** Chooses enough bits to keep unrelated rows apart in the sorted order: 48 for a million rows. */
export function hyperplanesFor(rows: number): number {
  return Math.min(MAX_HYPERPLANES, Math.max(8, Math.ceil(2.4 * Math.log2(rows))));
}

/** Sums one partition's unit vectors, and selects its rows of the two samples. */
export function summarizePartition(
  blocks: Iterable<Points>,
  dims: number,
  sample: Int32Array,
  recallQueries: Int32Array,
) {
  const sum = new Float64Array(dims);
  const sampled: Points[] = [];
  const queried: Points[] = [];
  for (const block of blocks) {
    const { values } = block;
    for (let at = 0; at < values.length; at += dims) {
      const weight = 1 / (normAt(values, at, dims) || Infinity);
      for (let j = 0; j < dims; j++) sum[j] += values[at + j] * weight;
    }
    sampled.push(selectByIds(block, dims, sample));
    queried.push(selectByIds(block, dims, recallQueries));
  }
  return { sum, sample: joinPoints(sampled), recallQueries: joinPoints(queried) };
}

async function signaturesOf(sample: RDD<Points>, planes: Hyperplanes): Promise<Signatures> {
  const parts = await sample
    .map(({ ids, values }) => ({ ids, keys: hashVectors(values, planes) }))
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
  scope: CacheScope,
): Promise<NeighborGraph> {
  const { count, dims } = points;
  const { hyperplanes, minSim, seed } = options;
  const parts = shardCount(points);
  const halfWindow = Math.min(count, Math.ceil(options.window / 2));

  const sampled = sampleIds(count, parts > 1 ? parts * SAMPLE_PER_SHARD : 0, seed, 1);
  const queried = sampleIds(count, options.recallSample, seed, 2);
  const summaries = scope.cache(
    points.blocks.mapPartitions((own) => [summarizePartition(own, dims, sampled, queried)]),
  );
  const collected = await summaries
    .map(({ sum, recallQueries }) => ({ sum, recallQueries }))
    .collect();
  const centre = new Float64Array(dims).map(
    (_, j) => collected.reduce((total, { sum }) => total + sum[j], 0) / count,
  );
  // A window that spans all the rows finds every pair in its first permutation.
  const family = randomHashFamily(
    centre,
    dims,
    hyperplanes,
    halfWindow === count ? 1 : options.permutations,
    seed,
  );
  if (options.spacing) family.planes = repeatPlanes(family.planes, options.spacing, seed);

  const sample =
    parts > 1
      ? await signaturesOf(
          summaries.map((own) => own.sample),
          family.planes,
        )
      : NO_BOUNDS;
  const shards = scope.cache(
    sortBySignature(points, family.planes, rangeBounds(sample, hyperplanes, parts)),
  );
  const runs = scope.cache(shards.map((shard) => shard.runs));
  const sizes = await runs
    .map(({ starts }) => [starts[starts.length - 1], starts.length - 1])
    .collect();

  const layout = { firstNodes: prefixSums(sizes.map(([nodes]) => nodes)), halfWindow };
  const runCount = sizes.reduce((total, [, own]) => total + own, 0);
  const sortedNodes = sortPermutations(runs, runCount, sample, family, layout);
  const graph = keepSimilarPairs(shards, sortedNodes, { ...layout, dims, minSim }, scope);
  return {
    shards,
    graph,
    recallQueries: joinPoints(collected.map(({ recallQueries }) => recallQueries)),
  };
}
