// What boosting keeps for each row between trees, and how the loss turns that into residuals.
import { addPredictions, type Residuals, type Tree } from '../kernels/trees.js';
import { columnOf } from '../linalg/rows.js';
import { softmax, surprisal } from '../linalg/softmax.js';
import type { TrainingShard } from './training-set.js';

/** What is boosted together: one target of a regression, or all margins of a classification. */
export interface Objective {
  /** The first prediction of the target, or of each margin. */
  bases: number[];
  /** The target's position in a label of `targets` values. */
  target: number;
  targets: number;
  /** The number of classes, or 0 for a regression. */
  classes: number;
  /** The quantile of the pinball loss, or 0 for another loss. */
  quantile: number;
  /** Weights are rounded to the last bit of this number. */
  weightRounder: number;
}

/** The state of a shard's rows after some trees. */
export interface Fit {
  /** For a regression, each row's prediction minus its label. Otherwise, each margin. */
  scores: Float64Array[];
  /** For a classification, what each margin's next tree is fitted to. */
  residuals?: Residuals[];
}

/** The least curvature of a row's loss. It keeps the residual of a confident mistake finite. */
const MIN_CURVATURE = 1e-6;

/**
 * A Newton step on the log loss is a least-squares fit to the gradient over the curvature, weighted
 * by the curvature: LogitBoost (Friedman, Hastie and Tibshirani, 2000).
 */
function fitOf(objective: Objective, shard: TrainingShard, scores: Float64Array[]): Fit {
  const { classes, weightRounder } = objective;
  if (classes === 0) return { scores };
  const shares = softmax(scores, classes);
  const residuals = scores.map(({ length }, margin) => {
    const own = classes - scores.length + margin;
    const [errors, weights] = [new Float64Array(length), new Float64Array(length)];
    for (let row = 0; row < length; row++) {
      const share = shares[row * classes + own];
      const curvature = Math.max(share * (1 - share), MIN_CURVATURE);
      errors[row] = (share - Number(shard.labels[row] === own)) / curvature;
      weights[row] = curvature * (shard.weights?.[row] ?? 1) + weightRounder - weightRounder;
    }
    return { errors, weights };
  });
  return { scores, residuals };
}

/** The state before any tree. */
export function firstFit(objective: Objective, shard: TrainingShard): Fit {
  const { bases, target, targets, classes } = objective;
  const labels = columnOf([shard.labels], targets, target);
  const scores = bases.map((base) => labels.map((label) => (classes > 0 ? base : base - label)));
  return fitOf(objective, shard, scores);
}

/** The state after one more tree for each score. */
export function nextFit(
  objective: Objective,
  trees: Tree[],
  [shard, fit]: [TrainingShard, Fit],
): Fit {
  const scores = fit.scores.map((own, i) => addPredictions(shard, [trees[i]], own.slice()));
  return fitOf(objective, shard, scores);
}

/** What the next tree of one score is fitted to. */
export function residualsOf([shard, fit]: [TrainingShard, Fit], score: number): Residuals {
  return fit.residuals?.[score] ?? { errors: fit.scores[score], weights: shard.weights };
}

/** The total weight of each margin's residuals. */
export function residualWeights({ residuals = [] }: Fit): Float64Array {
  return Float64Array.from(residuals, ({ weights }) => weights?.reduce((a, b) => a + b, 0) ?? 0);
}

/** A shard's part of the held-out rows' mean loss. Each row's is rounded to the last bit of `rounder`. */
export function heldOutLoss(
  { classes, quantile }: Objective,
  rounder: number,
  [{ labels, heldOut }, { scores }]: [TrainingShard, Fit],
): number {
  const shares = classes > 0 ? softmax(scores, classes) : undefined;
  const lossAt = (row: number): number => {
    if (shares) return surprisal(shares[row * classes + labels[row]]);
    const error = scores[0][row];
    return quantile > 0 ? error * (Number(error > 0) - quantile) : error * error;
  };
  let sum = 0;
  for (let row = 0; heldOut && row < heldOut.length; row++) {
    if (heldOut[row] > 0) sum += heldOut[row] * lossAt(row) + rounder - rounder;
  }
  return sum;
}
