import { capsOf, type Encoding } from '../../feature/inputs/encoding.js';
import type { Points } from '../../feature/inputs/points.js';
import { type Covariance, Kriging } from '../../kernels/kriging.js';
import { Neighborhood } from '../../kernels/neighborhood.js';
import { averagedDescent } from '../../linalg/adam.js';
import type { Random } from '../../linalg/random.js';
import { metricOf } from './covariance.js';
import type { Hyperparameters } from './hyperparameters.js';

const FOLDS = 5;
/** The steps over which the usual length of a gradient is averaged. */
const CLIPPING_MEMORY = 30;
/** With less noise than this, float32 cannot factorise the covariance matrix. */
const MIN_NOISE = 1e-4;
/** A weight that makes two series unrelated. */
const SEPARATE_SERIES_WEIGHT = 1e6;

/** The parameters are logarithms: these four, then the first term's scales, then the second's. */
const [NOISE, SECOND_AMPLITUDE, TIME_AMPLITUDE, TIME_SCALE, SCALES] = [0, 1, 2, 3, 4];

function initialLogs({ scales, columns }: Encoding): Float64Array {
  const used = new Set(columns.map((column) => column.scale)).size || 1;
  const each = (scale: number): number[] => scales.map(() => scale / Math.sqrt(used));
  return Float64Array.from([0.1, 1, 0.05, 1.2, ...each(1), ...each(0.3)], Math.log);
}

/** The column weights of the term over time. They make rows of different series uncorrelated. */
export function timeWeights(
  { columns, clock, series }: Encoding,
  scale: number,
): Float32Array<ArrayBuffer> {
  const weights = new Float32Array(columns.length);
  if (series >= 0) weights[series] = SEPARATE_SERIES_WEIGHT;
  if (clock >= 0) weights[clock] = scale ** 2;
  return weights;
}

function covarianceOf(
  logs: Float64Array,
  encoding: Encoding,
  hyperparameters: Hyperparameters,
): Covariance {
  const { columns, scales, clock } = encoding;
  const terms = [1, Math.exp(logs[SECOND_AMPLITUDE])]
    .slice(0, hyperparameters.terms)
    .map((amplitude, i) => {
      const byScale = scales.map((_, k) => Math.exp(2 * logs[SCALES + i * scales.length + k]));
      const weights = new Float32Array(columns.length);
      for (let j = 0; j < columns.length; j++)
        if (j !== clock) weights[j] = byScale[columns[j].scale];
      return { amplitude, weights, rough: false };
    });
  if (clock >= 0 && hyperparameters.recent > 0) {
    const weights = timeWeights(encoding, Math.exp(logs[TIME_SCALE]));
    terms.push({ amplitude: Math.exp(logs[TIME_AMPLITUDE]), weights, rough: true });
  }
  const size = terms.reduce((total, term) => total + term.amplitude, 0);
  return { terms, noise: Math.exp(logs[NOISE]) + (MIN_NOISE * size) / 2 };
}

/**
 * Collects the kernel's gradient, which has an entry for each column, into one for each parameter.
 */
function gradientByLogs(
  { terms, noise }: Covariance,
  { columns, scales, clock }: Encoding,
): Float64Array {
  const gradient = new Float64Array(SCALES + 2 * scales.length);
  gradient[NOISE] = noise;
  for (const [i, { amplitude, weights, rough }] of terms.entries()) {
    if (rough) {
      gradient[TIME_AMPLITUDE] = amplitude;
      gradient[TIME_SCALE] = weights[clock];
      continue;
    }
    if (i === 1) gradient[SECOND_AMPLITUDE] = amplitude;
    for (let j = 0; j < columns.length; j++) {
      if (j !== clock) gradient[SCALES + i * scales.length + columns[j].scale] += weights[j];
    }
  }
  return gradient;
}

/**
 * Returns a function that shortens a gradient to at most `limit` times the running mean of the
 * lengths so far. One freak day then cannot throw the scales off.
 */
function gradientClipper(): (gradient: Float64Array, limit: number) => void {
  let [usual, count] = [0, 0];
  return (gradient, limit) => {
    const length = Math.hypot(...gradient);
    const most = limit * (count > 0 ? usual : length);
    if (length > most) for (let i = 0; i < gradient.length; i++) gradient[i] *= most / length;
    usual += (length - usual) / Math.min(++count, CLIPPING_MEMORY);
  };
}

/**
 * Assigns each group to a random fold, and returns the number of groups. A day stays in one fold,
 * because a row's neighbouring hours would leak its label.
 */
function assignFolds(groups: Int32Array, folds: Int32Array, random: Random): number {
  const order = random.shuffle([...new Set(groups)]);
  const foldOf = new Map(order.map((group, i) => [group, i % FOLDS]));
  for (let row = 0; row < groups.length; row++) folds[row] = foldOf.get(groups[row]) as number;
  return order.length;
}

/**
 * Learns covariances by gradient descent on the error of the predictor itself. Each step draws a
 * row, and predicts the rows near it in its fold from the rows near it in the other folds.
 */
export function learnCovariances(
  sample: Points,
  encoding: Encoding,
  hyperparameters: Hyperparameters,
  random: Random,
): Covariance[] {
  const caps = capsOf(encoding);
  const neighborhood = new Neighborhood(sample, caps, ['fold']);
  const kriging = new Kriging(
    sample,
    caps,
    hyperparameters.conditioningRows + hyperparameters.heldOutRows,
  );
  const groups = hyperparameters.wholeDays ? sample.groups : sample.groups.map((_, row) => row);
  return Array.from({ length: hyperparameters.members }, () => {
    const steps =
      assignFolds(groups, neighborhood.keys.fold, random) > 1 ? hyperparameters.steps : 0;
    const schedule = { steps, rate: hyperparameters.learningRate, below: 9, above: 5 };
    const clip = gradientClipper();
    const average = averagedDescent(initialLogs(encoding), schedule, (logs) => {
      const covariance = covarianceOf(logs, encoding, hyperparameters);
      const anchor = random.int(sample.rows);
      const fold = neighborhood.keys.fold[anchor];
      neighborhood.setQuery(sample.features, anchor, metricOf([covariance]));
      const nearest = (count: number, inside: boolean): number[] =>
        neighborhood.nearest(count, { key: 'fold', low: fold, high: fold, inside });
      const known = nearest(hyperparameters.conditioningRows, false);
      const heldOutRows = nearest(hyperparameters.heldOutRows, true);
      kriging.solve(covariance, known, sample.features, heldOutRows);
      const gradient = gradientByLogs(kriging.gradient(covariance, heldOutRows), encoding);
      if (hyperparameters.maxGradient !== undefined) clip(gradient, hyperparameters.maxGradient);
      return gradient;
    });
    return covarianceOf(average, encoding, hyperparameters);
  });
}
