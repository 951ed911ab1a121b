// Friedman's gradient boosting over shards of bin codes.
import { Context, type RDD } from '../../rdd/index.js';
import { UsageError } from '../../rdd/internal/common.js';
import { CacheScope } from '../core/cache-scope.js';
import { zipShards } from '../core/shards.js';
import { addPredictions, type Tree } from '../kernels/trees.js';
import { Random } from '../linalg/random.js';
import { columnOf } from '../linalg/rows.js';
import { codeCount } from './bins.js';
import { growTree } from './grow.js';
import { countResiduals, leafQuantiles, mergeCounts } from './leaf-quantiles.js';
import { LevelSearch } from './level-search.js';
import { type BoostingOptions, quantileOf } from './options.js';
import { rounderFor, type TrainingShard, type TrainingSummary } from './training-set.js';

/** One target's trees. A prediction is `base` plus the value of the row's leaf in each tree. */
export interface Ensemble {
  base: number;
  trees: Tree[];
  /** The total gain of the splits on each feature. */
  gains: Float64Array;
}

const MAX_HISTOGRAM_BYTES = 2 ** 30;

function strideOf({ bins }: TrainingSummary): number {
  // An odd stride keeps the same bin of different features in different cache sets.
  return bins.reduce((most, own) => Math.max(most, codeCount(own)), 0) | 1;
}

function checkHistogramSize(summary: TrainingSummary, options: BoostingOptions): void {
  const { maxDepth, maxLeaves, minInstancesPerNode } = options;
  const leaves = Math.min(2 ** (maxDepth - 1), maxLeaves, summary.rows / minInstancesPerNode);
  const bytes = leaves * summary.bins.length * strideOf(summary) * 16;
  if (bytes <= MAX_HISTOGRAM_BYTES) return;
  throw new UsageError(
    `GradientBoostedTrees would need ${(bytes / 2 ** 30).toFixed(1)} GiB of histograms for ` +
      `${summary.bins.length} features, and the limit is 1 GiB. Lower maxBins, maxDepth or maxLeaves.`,
  );
}

async function boostTarget(
  shards: RDD<TrainingShard>,
  summary: TrainingSummary,
  options: BoostingOptions,
  target: number,
): Promise<Ensemble> {
  const { rows, bins } = summary;
  const { maxDepth, maxLeaves, regParam, stepSize } = options;
  const [stride, quantile, targets] = [
    strideOf(summary),
    quantileOf(options),
    summary.targets.length,
  ];
  // Weights are rounded, so a leaf that has just enough may fall short by a hair.
  const minWeight = options.minInstancesPerNode * (1 - 1e-6);
  const shapes = bins.map((own) => ({ codes: codeCount(own), isCategorical: own.isCategorical }));
  const subset = Math.ceil(options.featureSubsetRate * bins.length);
  const { base, largestError } = summary.targets[target];
  const ensemble: Ensemble = { base, trees: [], gains: new Float64Array(bins.length) };
  using scope = new CacheScope();
  let errors: RDD<Float64Array> = scope.cache(
    shards.map(({ labels }) => columnOf([labels], targets, target).map((label) => base - label)),
  );
  let previous = errors;
  let errorBound = largestError;
  for (let iteration = 0; iteration < options.maxIter; iteration++) {
    const rounder = rounderFor(rows * (quantile > 0 ? 1 : errorBound));
    const features = new Random(options.seed, target, iteration).sample(bins.length, subset);
    const rules = { shapes, stride, features, minWeight, regParam, maxDepth, maxLeaves };
    using levels = new LevelSearch(shards, errors, rules, { quantile, rounder });
    const grown = await growTree(levels, rules, ensemble.gains);
    if (previous !== errors) scope.unpersist(previous);
    let steps = grown.values;
    if (quantile > 0) {
      const counts = zipShards(shards, errors, (shard, own) => countResiduals(shard, own, grown));
      steps = leafQuantiles(await counts.treeReduce(mergeCounts), quantile);
    }
    const tree = { ...grown, values: steps.map((step) => step * stepSize) };
    ensemble.trees.push(tree);
    errorBound += tree.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    previous = errors;
    errors = scope.cache(
      zipShards(shards, errors, (shard, own) => addPredictions(shard, [tree], own.slice())),
    );
  }
  return ensemble;
}

/** Fits each target's trees in turn, with one job for each level of each tree. */
export async function boostShards(
  shards: RDD<TrainingShard>,
  summary: TrainingSummary,
  options: BoostingOptions,
): Promise<Ensemble[]> {
  const ensembles: Ensemble[] = [];
  for (const target of summary.targets.keys()) {
    ensembles.push(await boostTarget(shards, summary, options, target));
  }
  return ensembles;
}

/** Fits each target's trees. A single shard is boosted inside one task, which spares every job. */
export function boost(
  shards: RDD<TrainingShard>,
  summary: TrainingSummary,
  options: BoostingOptions,
): Promise<Ensemble[]> {
  checkHistogramSize(summary, options);
  if (shards.getNumPartitions() > 1) return boostShards(shards, summary, options);
  return shards
    .mapPartitions(async function* ([shard]) {
      yield* await Context.withLocal((local) => {
        const own = local.range(1).map(() => shard);
        return boostShards(own, summary, options);
      });
    })
    .collect();
}
