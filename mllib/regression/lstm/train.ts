import type { RDD } from '../../../rdd/index.js';
import { Random } from '../../linalg/random.js';
import { type AdamState, adamStep, startAdam } from '../adam.js';
import type { Examples } from '../examples.js';
import { initialParameters, Network, type Sizes } from './network.js';

export interface Schedule {
  learningRate: number;
  dropout: number;
  batchSize: number;
  epochs: number;
  seed: number;
}

/** The network and its optimiser, after training on `rows` rows. */
interface Progress extends AdamState {
  parameters: Float64Array;
  rows: number;
}

/** One pass over a partition's sequences, from a copy of `start`. */
export function trainEpoch(
  start: Progress,
  sequences: Examples[],
  sizes: Sizes,
  { learningRate, dropout, batchSize }: Schedule,
  random: Random,
): Progress {
  const progress = { ...structuredClone(start), rows: 0 };
  const network = new Network(sizes, progress.parameters);
  const { gradient } = network;
  const keep = (): number => (random.uint32() < dropout * 2 ** 32 ? 0 : 1 / (1 - dropout));
  let rows = 0;
  for (const [i, sequence] of random.shuffle(sequences).entries()) {
    network.learn(sequence, keep);
    rows += sequence.rows;
    if (rows < batchSize && i < sequences.length - 1) continue;
    for (let j = 0; j < gradient.length; j++) gradient[j] /= batchSize;
    adamStep(progress, progress.parameters, gradient, learningRate);
    gradient.fill(0);
    progress.rows += rows;
    rows = 0;
  }
  return progress;
}

/** The mean of two partitions' results, weighted by their rows. */
export function averageProgress(a: Progress, b: Progress): Progress {
  const share = b.rows / (a.rows + b.rows) || 0;
  const mix = (name: 'parameters' | 'mean' | 'square'): Float64Array =>
    a[name].map((value, i) => value + share * (b[name][i] - value));
  const [rows, steps] = [a.rows + b.rows, Math.max(a.steps, b.steps)];
  return { parameters: mix('parameters'), mean: mix('mean'), square: mix('square'), rows, steps };
}

/** Data-parallel training: each partition runs an epoch of its own, and the results are averaged. */
export async function train(
  sequences: RDD<Examples>,
  sizes: Sizes,
  schedule: Schedule,
): Promise<Float64Array> {
  const { epochs, seed } = schedule;
  const parameters = initialParameters(sizes, new Random(seed));
  let progress: Progress = { ...startAdam(parameters.length), parameters, rows: 0 };
  for (let epoch = 0; epoch < epochs; epoch++) {
    const start = progress;
    // The rate falls in a line, so that the last steps settle.
    const now = { ...schedule, learningRate: schedule.learningRate * (1 - epoch / epochs) };
    progress = await sequences
      .mapPartitionsWithIndex((partition, own) => [
        trainEpoch(start, [...own], sizes, now, new Random(seed, epoch, partition)),
      ])
      .reduce(averageProgress);
  }
  return progress.parameters;
}
