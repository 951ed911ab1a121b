// The steps of a fit. They are exported one by one for the ablation in bench/, which swaps them.
import type { RDD } from '../../../rdd/index.js';
import type { Table } from '../../../table/index.js';
import type { CacheScope } from '../../core/cache-scope.js';
import { NONE } from '../../core/int-collections.js';
import type { Shape } from '../../core/numeric-columns.js';
import { zipShards } from '../../core/shards.js';
import { encode } from '../../feature/inputs/encoding.js';
import type { Input } from '../../feature/inputs/inputs.js';
import { encodeSample, readLabelled } from '../../feature/inputs/training-rows.js';
import { readTrainingSet } from '../../feature/inputs/training-set.js';
import { MAX_HYPERPLANES } from '../../kernels/cosine.js';
import { Random, uniformAt } from '../../linalg/random.js';
import type { PointSet } from '../../neighbors/points.js';
import { firstRowIdsOf, zipWithRowIds } from '../../neighbors/row-ids.js';
import type { Assigned } from '../assignments.js';
import { clusterObjects } from '../cluster-objects.js';
import type { LabelledObjects } from './centres.js';
import { learnScales, stepsFor } from './learn-scales.js';
import type { LearnedDencastSummary } from './model.js';
import { chooseNeighborhood, type Neighborhood, objectsOf, objectWidth } from './objects.js';
import type { Settings } from './options.js';
import { type LearnedSpace, unscaledSpace } from './space.js';

const CLUSTERING = {
  minPts: 3,
  hyperplanes: MAX_HYPERPLANES,
  permutations: 12,
  window: 6,
  labelChangeRate: 0.05,
  recallSample: 0,
};
/** About this many noise rows at most are kept for prediction. */
export const MAX_NOISE = 16_384;

/**
 * One round of propagation makes a cluster of some neighbours of one core. Running on to the paper's
 * rate would chain a smooth surface into a few huge clusters. A large table gets one more round for
 * each quadrupling of its rows, which keeps its model small.
 */
const roundsFor = (rows: number): number =>
  Math.max(1, 1 + Math.ceil(Math.log2(rows / 65_536) / 2));

/** A table's rows as objects in the space that was learned from them. */
export interface LearnedObjects extends Neighborhood {
  inputs: Input[];
  shape: Shape;
  space: LearnedSpace;
  objects: PointSet;
}

/** Learns the scales and the radius on the driver, from a sample, and places all rows in the space. */
export async function learnObjects(
  table: Table,
  options: Settings,
  scope: CacheScope,
  steps?: number,
): Promise<LearnedObjects> {
  const { blocks, layout, rows, counts, width } = await readTrainingSet(
    'LearnedDencast',
    table,
    options,
    scope,
  );
  const { inputs, label } = layout;
  const sampleRows = Math.max(2048, Math.min(65_536, 2 ** 22 / width));
  const { encoding, sample } = await encodeSample(blocks, layout, sampleRows / rows, options.seed);
  const random = new Random(options.seed);
  const space = learnScales(
    unscaledSpace(encoding),
    sample,
    steps ?? stepsFor(rows, width),
    random,
  );
  const neighborhood = chooseNeighborhood(space, sample, random);

  const { height } = neighborhood;
  const dims = objectWidth(space);
  // The objects are wider than the cached rows, and are read only twice, so they are not cached.
  const values = readLabelled(blocks, layout).map((part) =>
    objectsOf(space, encode(encoding, part), height),
  );
  const firstIds = firstRowIdsOf('LearnedDencast', counts);
  const objects = zipWithRowIds(values, dims, firstIds);
  const shape = { vector: label.vector, width: label.width };
  return { ...neighborhood, inputs, shape, space, objects };
}

/** Gives a random share of the noise rows a cluster each, numbered from `first`. */
export function keepNoise(
  { ids, labels }: Assigned,
  first: number,
  share: number,
  seed: number,
): Int32Array {
  return labels.map((label, row) =>
    label === NONE && uniformAt(seed, 0, ids[row]) < share ? first + ids[row] : label,
  );
}

/**
 * Clusters the objects as `Dencast` does. Noise rows then become clusters of one, numbered from
 * `summary.clusters` up, because rare rows are often the peaks that a forecast must reach.
 */
export async function findClusters(
  { objects, radius, minSim, spacing }: LearnedObjects,
  seed: number,
  scope: CacheScope,
  { maxRounds = roundsFor(objects.count), maxNoise = MAX_NOISE } = {},
): Promise<{ labelled: RDD<LabelledObjects>; summary: LearnedDencastSummary }> {
  const options = { ...CLUSTERING, minSim, spacing, maxRounds, seed };
  const { shards, assigned, edges, cores, clusters, noise } = await clusterObjects(
    objects,
    options,
    scope,
  );
  const labelled = zipShards(shards, assigned, ({ ids, values }, own) => ({
    ids,
    values,
    labels: keepNoise(own, clusters, maxNoise / noise, seed),
  }));
  return { labelled, summary: { rows: objects.count, radius, edges, cores, noise, clusters } };
}
