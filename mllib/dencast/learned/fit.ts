// The steps of a fit. They are exported one by one for the ablation in bench/, which swaps them.
import type { RDD } from '../../../rdd/index.js';
import type { CacheScope } from '../../core/cache-scope.js';
import { NONE } from '../../core/int-collections.js';
import { zipShards } from '../../core/shards.js';
import { chooseEncoding } from '../../feature/inputs/choose-encoding.js';
import { encode } from '../../feature/inputs/encoding.js';
import type { Input } from '../../feature/inputs/inputs.js';
import { joinRawRows, readLabelled } from '../../feature/inputs/training-rows.js';
import { readTrainingSet } from '../../feature/inputs/training-set.js';
import { MAX_HYPERPLANES } from '../../kernels/cosine.js';
import { Random } from '../../linalg/random.js';
import type { PointSet } from '../../neighbors/points.js';
import { firstRowIdsOf, zipWithRowIds } from '../../neighbors/row-ids.js';
import type { Shape } from '../../table/numeric-columns.js';
import type { Table } from '../../table/table.js';
import { countNoise } from '../assignments.js';
import { clusterObjects } from '../cluster-objects.js';
import type { LabelledObjects } from './centres.js';
import { learnScales, stepsFor } from './learn-scales.js';
import type { LearnedDencastSummary } from './model.js';
import { chooseNeighborhood, type Neighborhood, objectsOf, objectWidth } from './objects.js';
import type { Settings } from './options.js';
import { type LearnedSpace, unscaledSpace } from './space.js';

const GRAPH = { minPts: 3, hyperplanes: MAX_HYPERPLANES, permutations: 12, window: 6 };
/**
 * A `labelChangeRate` that stops propagation after its first round. A cluster is then a core with
 * some of its neighbours. More rounds would chain a smooth surface into a few huge clusters.
 */
const ONE_ROUND = Infinity;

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
  const { blocks, layout, rows, width } = await readTrainingSet(
    'LearnedDencast',
    table,
    options,
    scope,
  );
  const { inputs, label } = layout;
  const sampleRows = Math.max(2048, Math.min(65_536, 2 ** 22 / width));
  const raw = joinRawRows(
    await readLabelled(blocks, layout, sampleRows / rows, options.seed).collect(),
  );
  const encoding = chooseEncoding(inputs, label.name, raw);
  const sample = encode(encoding, raw);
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
  const values = scope.cache(
    readLabelled(blocks, layout).map((part) => objectsOf(space, encode(encoding, part), height)),
  );
  const counts = await values
    .mapPartitions((parts) => [[...parts].reduce((sum, part) => sum + part.length / dims, 0)])
    .collect();
  const firstIds = firstRowIdsOf('LearnedDencast', counts);
  const objects = { blocks: zipWithRowIds(values, dims, firstIds), count: rows, dims };
  const shape = { vector: label.vector, width: label.width };
  return { ...neighborhood, inputs, shape, space, objects };
}

/**
 * Clusters the objects as `Dencast` does. Each noise row then becomes a cluster of one, numbered from
 * `summary.clusters` up, because rare rows are often the peaks that a forecast must reach.
 */
export async function findClusters(
  { objects, radius, minSim, anchors }: LearnedObjects,
  seed: number,
  scope: CacheScope,
  labelChangeRate = ONE_ROUND,
): Promise<{ labelled: RDD<LabelledObjects>; summary: LearnedDencastSummary }> {
  const options = { ...GRAPH, minSim, anchors, labelChangeRate, recallSample: 0, seed };
  const { shards, assigned, edges, cores, clusters } = await clusterObjects(
    objects,
    options,
    scope,
  );
  const noise = await assigned.map(countNoise).fold(0, (a, b) => a + b);
  const labelled = zipShards(shards, assigned, ({ ids, values }, { labels }) => ({
    ids,
    values,
    labels: labels.map((label, row) => (label === NONE ? clusters + ids[row] : label)),
  }));
  return { labelled, summary: { rows: objects.count, radius, edges, cores, noise, clusters } };
}
