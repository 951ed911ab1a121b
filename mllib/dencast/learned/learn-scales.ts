// Learns a scale for each input, by gradient descent on the error of kernel regression.
import { type Points, samplePoints } from '../../feature/inputs/points.js';
import { KernelRegression } from '../../kernels/kernel-regression.js';
import { averagedDescent } from '../../linalg/adam.js';
import type { Random } from '../../linalg/random.js';
import { dimsOf, embed, type LearnedSpace } from './space.js';

/** Each held-out row is compared with at most this many others. */
const MAX_ROWS = 8192;
/** The rows that one step holds out. */
const BATCH = 32;
const LEARNING_RATE = 0.2;
/** The scales start equal, and this is the root of the sum of their squares. */
const INITIAL_NORM = 2.5;

/** The number of descent steps: more for many rows, and fewer for many columns, which cost more. */
export function stepsFor(rows: number, width: number): number {
  if (rows < 8 * BATCH) return 20;
  return Math.ceil(Math.max(40, Math.min(200, rows / 100, 20_000 / width)));
}

/**
 * Returns the space in which a Gaussian kernel of width 1 predicts best. A row is predicted without
 * its whole day, because its neighbouring hours would leak its label.
 */
export function learnScales(
  unscaled: LearnedSpace,
  all: Points,
  steps: number,
  random: Random,
): LearnedSpace {
  const { axes, encoding } = unscaled;
  const sample = samplePoints(all, MAX_ROWS, random);
  const first = sample.groups.reduce((a, b) => Math.min(a, b));
  const regression = new KernelRegression({
    features: embed(unscaled, sample),
    labels: sample.labels,
    groups: sample.groups.map((group) => group - first),
  });
  const order = random.shuffle(sample.groups.map((_, row) => row));
  const heldOut = new Int32Array(Math.min(BATCH, sample.rows));

  // The parameters are the scales' logarithms.
  const scaleOf = axes.map(({ column }) => encoding.columns[column].scale);
  const start = Math.log(INITIAL_NORM / Math.sqrt(new Set(scaleOf).size || 1));
  const initial = unscaled.scales.map(() => start);
  const weights = new Float64Array(dimsOf(unscaled));
  // Beyond these bounds float32 would lose the distances.
  const schedule = { steps, rate: LEARNING_RATE, below: 6, above: 4 };
  let next = 0;
  const average = averagedDescent(initial, schedule, (logs) => {
    for (let i = 0; i < heldOut.length; i++) heldOut[i] = order[next++ % order.length];
    for (let j = 0; j < axes.length; j++) weights[j] = Math.exp(2 * logs[scaleOf[j]]);
    // Errors count as squares up to a standard deviation, and linearly beyond, so a spike does little.
    const byAxis = regression.gradient(weights, heldOut, encoding.targets.length);
    const gradient = new Float64Array(logs.length);
    for (let j = 0; j < axes.length; j++) gradient[scaleOf[j]] += byAxis[j] * weights[j];
    return gradient;
  });
  return { ...unscaled, scales: average.map(Math.exp) };
}
