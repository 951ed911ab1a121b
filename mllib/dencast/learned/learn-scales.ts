// Learns a scale for each input, by gradient descent on the error of kernel regression.
import { type Points, takePoints } from '../../feature/inputs/points.js';
import { KernelRegression } from '../../kernels/kernel-regression.js';
import { adamStep, startAdam } from '../../linalg/adam.js';
import type { Random } from '../../linalg/random.js';
import { dimsOf, embed, type LearnedSpace } from './space.js';

/** Each held-out row is compared with at most this many others. */
const MAX_ROWS = 8192;
/** The rows that one step holds out. */
const BATCH = 32;
const LEARNING_RATE = 0.2;
/** Adam's decay rates. They are lower than usual, because there are few steps. */
const ADAM_DECAYS = [0.8, 0.98] as const;
/** The share of the steps, at the end, whose scales are averaged. */
const AVERAGED_SHARE = 0.4;
/** The scales start equal, and this is the root of the sum of their squares. */
const INITIAL_NORM = 2.5;

/** All the rows if they are no more than `count`, and otherwise a random `count` of them. */
export function samplePoints(all: Points, count: number, random: Random): Points {
  return all.rows > count ? takePoints(all, random.sample(all.rows, count)) : all;
}

/** The number of steps. A large table can repay more, and a wide one makes each step dearer. */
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
  const logs = unscaled.scales.map(() => start);
  const average = logs.slice();
  const adam = startAdam(logs.length);
  const weights = new Float64Array(dimsOf(unscaled));
  for (let step = 0, next = 0, averaged = 0; step < steps; step++) {
    for (let i = 0; i < heldOut.length; i++) heldOut[i] = order[next++ % order.length];
    for (let j = 0; j < axes.length; j++) weights[j] = Math.exp(2 * logs[scaleOf[j]]);
    // Errors count as squares up to a standard deviation, and linearly beyond, so a spike does little.
    const byAxis = regression.gradient(weights, heldOut, encoding.targets.length);
    const gradient = new Float64Array(logs.length);
    for (let j = 0; j < axes.length; j++) gradient[scaleOf[j]] += byAxis[j] * weights[j];
    adamStep(adam, logs, gradient, LEARNING_RATE, ...ADAM_DECAYS);
    if (step >= steps * (1 - AVERAGED_SHARE)) averaged++;
    for (let i = 0; i < logs.length; i++) {
      // Beyond these bounds float32 would lose the distances.
      logs[i] = Math.max(start - 6, Math.min(start + 4, logs[i]));
      if (averaged > 0) average[i] += (logs[i] - average[i]) / averaged;
    }
  }
  return { ...unscaled, scales: average.map(Math.exp) };
}
