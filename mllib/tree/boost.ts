// Friedman's gradient boosting over shards of bin codes.
import { Context, type RDD } from '../../rdd/index.js';
import { OptionError, UsageError } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { findNumericColumn } from '../core/numeric-columns.js';
import { type Classes, classWeights } from '../feature/classes.js';
import type { Tree } from '../kernels/trees.js';
import { Random } from '../linalg/random.js';
import { addInto } from '../linalg/rows.js';
import { priorMargins, surprisal } from '../linalg/softmax.js';
import { codeCount } from './bins.js';
import type { BoostedTrees, Ensemble } from './ensemble.js';
import { growTree } from './grow.js';
import { countResiduals, leafQuantiles, mergeCounts } from './leaf-quantiles.js';
import { LevelSearch } from './level-search.js';
import {
  type Fit,
  firstFit,
  heldOutLoss,
  nextFit,
  type Objective,
  residualWeights,
} from './loss.js';
import { type BoostingOptions, quantileOf } from './options.js';
import {
  binTrainingSet,
  rounderFor,
  type TrainingShard,
  type TrainingSummary,
} from './training-set.js';

/** A Newton step overshoots where the log loss is nearly flat, so LogitBoost bounds it like this. */
const MAX_MARGIN_STEP = 4;
/** The limit on one level's histograms, which take 16 bytes for each leaf, feature and bin. */
const MAX_HISTOGRAM_BYTES = 2 ** 30;

function strideOf({ bins }: TrainingSummary): number {
  // An odd stride keeps the same bin of different features in different cache sets.
  return bins.reduce((most, own) => Math.max(most, codeCount(own)), 0) | 1;
}

function checkHistogramSize(
  estimator: string,
  summary: TrainingSummary,
  options: BoostingOptions,
): void {
  const { maxDepth, maxLeaves, minInstancesPerNode } = options;
  const leaves = Math.min(2 ** (maxDepth - 1), maxLeaves, summary.rows / minInstancesPerNode);
  const bytes = leaves * summary.bins.length * strideOf(summary) * 16;
  if (bytes <= MAX_HISTOGRAM_BYTES) return;
  throw new UsageError(
    `${estimator} would need ${(bytes / 2 ** 30).toFixed(1)} GiB of histograms for ` +
      `${summary.bins.length} features, and the limit is 1 GiB. Lower maxBins, maxDepth or maxLeaves.`,
  );
}

/** What one iteration knows of the rows: their state, and a bound on a regression's errors. */
interface Round {
  iteration: number;
  fits: RDD<Fit>;
  rows: RDD<[TrainingShard, Fit]>;
  /** For a classification, the total weight of each margin's residuals. */
  weights: Float64Array;
  errorBound: number;
}

/** Grows one tree for each ensemble, and adds the gains of its splits to that ensemble's. */
async function growTrees(
  { iteration, rows, weights, errorBound }: Round,
  ensembles: Ensemble[],
  { target, classes, quantile, weightRounder }: Objective,
  summary: TrainingSummary,
  options: BoostingOptions,
): Promise<Tree[]> {
  const { bins, learnedRows } = summary;
  const { maxDepth, maxLeaves, regParam, stepSize } = options;
  const shapes = bins.map((own) => ({ codes: codeCount(own), isCategorical: own.isCategorical }));
  const subset = Math.ceil(options.featureSubsetRate * bins.length);
  // Rounding may double a class's smallest weights, and its gradients with them.
  const rounder = rounderFor(summary.rows * (classes > 0 ? 2 : quantile > 0 ? 1 : errorBound));
  const trees: Tree[] = [];
  for (const [score, { gains }] of ensembles.entries()) {
    const features = new Random(options.seed, target + score, iteration).sample(
      bins.length,
      subset,
    );
    // A row counts as its weight over the mean weight, also where that is a curvature (Sigrist, 2021).
    // Weights are rounded, so a leaf that has just enough may fall short by a hair.
    const minWeight =
      options.minInstancesPerNode * (1 - 1e-6) * (classes > 0 ? weights[score] / learnedRows : 1);
    const rules = {
      shapes,
      stride: strideOf(summary),
      features,
      minWeight,
      regParam,
      maxDepth,
      maxLeaves,
    };
    using levels = new LevelSearch(rows, rules, { quantile, rounder, weightRounder, score });
    const grown = await growTree(levels, rules, gains);
    let steps = grown.values;
    if (quantile > 0) {
      const counts = rows.map(([shard, { scores }]) => countResiduals(shard, scores[0], grown));
      steps = leafQuantiles(await counts.treeReduce(mergeCounts), quantile);
    } else if (classes > 0) {
      // Many margins move at once, which Friedman (2001) allows for by this factor.
      const share = classes > 2 ? (classes - 1) / classes : 1;
      steps = steps.map((step) =>
        Math.max(-MAX_MARGIN_STEP, Math.min(MAX_MARGIN_STEP, share * step)),
      );
    }
    trees.push({ ...grown, values: steps.map((step) => step * stepSize) });
  }
  return trees;
}

/** The held-out rows' mean loss. It is summed on a grid, so it does not depend on the shards. */
function validationLoss({ rows, errorBound }: Round, objective: Objective): Promise<number> {
  const { classes, quantile } = objective;
  const bound = classes > 0 ? surprisal(0) : errorBound ** (quantile > 0 ? 1 : 2);
  return rows.map(heldOutLoss.bind(null, objective, rounderFor(bound))).sum();
}

async function boostObjective(
  shards: RDD<TrainingShard>,
  objective: Objective,
  summary: TrainingSummary,
  options: BoostingOptions,
): Promise<Ensemble[]> {
  const { maxIter, earlyStoppingRounds } = options;
  const ensembles = objective.bases.map(
    (base): Ensemble => ({ base, trees: [], gains: new Float64Array(summary.bins.length) }),
  );
  using scope = new CacheScope();
  const roundOf = async (iteration: number, fits: RDD<Fit>, errorBound: number): Promise<Round> => {
    // This job also fills the cache. A task that both made and zipped the fits would read its shard
    // twice, for which the engine copies it.
    const weights = await scope.cache(fits).map(residualWeights).reduce(addInto);
    return { iteration, fits, rows: shards.zip(fits), weights, errorBound };
  };
  const { largestError } = summary.targets[objective.target];
  let round = await roundOf(0, shards.map(firstFit.bind(null, objective)), largestError);
  let best = { loss: Infinity, iteration: 0, gains: ensembles.map(({ gains }) => gains) };
  while (round.iteration < Math.min(maxIter, best.iteration + (earlyStoppingRounds ?? maxIter))) {
    const trees = await growTrees(round, ensembles, objective, summary, options);
    for (const [i, tree] of trees.entries()) ensembles[i].trees.push(tree);
    const previous = round.fits;
    const largestStep = trees[0].values.reduce((most, step) => Math.max(most, Math.abs(step)), 0);
    const fits = round.rows.map(nextFit.bind(null, objective, trees));
    round = await roundOf(round.iteration + 1, fits, round.errorBound + largestStep);
    scope.unpersist(previous);
    if (earlyStoppingRounds === undefined) continue;
    const loss = await validationLoss(round, objective);
    if (loss >= best.loss) continue;
    best = { loss, iteration: round.iteration, gains: ensembles.map(({ gains }) => gains.slice()) };
  }
  if (earlyStoppingRounds === undefined) return ensembles;
  return ensembles.map(({ base, trees }, i) => {
    return { base, trees: trees.slice(0, best.iteration), gains: best.gains[i] };
  });
}

/** Fits each target's trees in turn, or those of all classes, with one job for each level of a tree. */
export async function boostShards(
  shards: RDD<TrainingShard>,
  summary: TrainingSummary,
  options: BoostingOptions,
): Promise<Ensemble[]> {
  const { classes, rows } = summary;
  const [targets, quantile] = [summary.targets.length, quantileOf(options)];
  const ensembles: Ensemble[] = [];
  for (const [target, { base }] of summary.targets.entries()) {
    let bases = [base];
    if (classes > 0) {
      const own = shards.map(({ labels, weights }) => classWeights(classes, labels, weights));
      bases = priorMargins(await own.reduce(addInto));
    }
    const objective = {
      bases,
      target,
      targets,
      classes,
      quantile,
      weightRounder: rounderFor(rows),
    };
    ensembles.push(...(await boostObjective(shards, objective, summary, options)));
  }
  return ensembles;
}

/** Bins a table and boosts it. With `classes`, its label is one of those. */
export async function boostTable(
  estimator: string,
  table: Table,
  options: BoostingOptions,
  classes?: Classes,
): Promise<BoostedTrees> {
  const features = findNumericColumn(table, options.featuresCol);
  const outside = options.categoricalFeatures?.find((position) => position >= features.width);
  if (outside !== undefined) {
    throw new OptionError(
      `${estimator}: categoricalFeatures holds ${outside}, and the positions in ` +
        `"${features.name}" run from 0 to ${features.width - 1}.`,
    );
  }
  using scope = new CacheScope();
  const { summary, shards } = await binTrainingSet(
    estimator,
    table,
    features,
    options,
    scope,
    classes,
  );
  const { bins } = summary;
  checkHistogramSize(estimator, summary, options);
  if (shards.getNumPartitions() > 1)
    return { bins, ensembles: await boostShards(shards, summary, options) };
  // A single shard is boosted inside one task, which spares every job.
  const inTask = shards.mapPartitions(async function* ([shard]) {
    yield* await Context.withLocal((local) => {
      const own = local.range(1).map(() => shard);
      return boostShards(own, summary, options);
    });
  });
  return { bins, ensembles: await inTask.collect() };
}
