import type { RDD } from '../../../rdd/index.js';
import { type AdamState, adamStep, startAdam } from '../../linalg/adam.js';
import { Random } from '../../linalg/random.js';
import type { LabeledRows } from '../training/labeled-rows.js';
import { initialParameters, Network, type Sizes } from './network.js';

/** The options of `Lstm` that training reads, with the number of epochs decided. */
export interface TrainingOptions {
  learningRate: number;
  dropout: number;
  batchSize: number;
  epochs: number;
  seed: number;
}

/** The network and its optimiser, after training on `rows` rows. */
interface TrainingState extends AdamState {
  parameters: Float64Array;
  rows: number;
}

/** One pass over a partition's sequences, from a copy of `start`. */
export function trainEpoch(
  start: TrainingState,
  sequences: LabeledRows[],
  sizes: Sizes,
  { learningRate, dropout, batchSize }: TrainingOptions,
  random: Random,
): TrainingState {
  const state = { ...structuredClone(start), rows: 0 };
  const network = new Network(sizes, state.parameters);
  const { gradient } = network;
  const dropoutFactor = (): number => (random.uint32() < dropout * 2 ** 32 ? 0 : 1 / (1 - dropout));
  let rows = 0;
  for (const [i, sequence] of random.shuffle(sequences).entries()) {
    network.backpropagate(sequence, dropoutFactor);
    rows += sequence.rows;
    if (rows < batchSize && i < sequences.length - 1) continue;
    for (let j = 0; j < gradient.length; j++) gradient[j] /= batchSize;
    adamStep(state, state.parameters, gradient, learningRate);
    gradient.fill(0);
    state.rows += rows;
    rows = 0;
  }
  return state;
}

/** The mean of two partitions' results, weighted by their rows. */
export function averageStates(a: TrainingState, b: TrainingState): TrainingState {
  const share = b.rows / (a.rows + b.rows) || 0;
  const mix = (name: 'parameters' | 'mean' | 'square'): Float64Array =>
    a[name].map((value, i) => value + share * (b[name][i] - value));
  const [rows, steps] = [a.rows + b.rows, Math.max(a.steps, b.steps)];
  return { parameters: mix('parameters'), mean: mix('mean'), square: mix('square'), rows, steps };
}

/** Data-parallel training: each partition runs an epoch of its own, and the results are averaged. */
export async function train(
  sequences: RDD<LabeledRows>,
  sizes: Sizes,
  options: TrainingOptions,
): Promise<Float64Array> {
  const { epochs, seed } = options;
  const parameters = initialParameters(sizes, new Random(seed));
  let state: TrainingState = { ...startAdam(parameters.length), parameters, rows: 0 };
  for (let epoch = 0; epoch < epochs; epoch++) {
    const start = state;
    // The learning rate decays linearly, so that the last steps are small.
    const epochOptions = { ...options, learningRate: options.learningRate * (1 - epoch / epochs) };
    state = await sequences
      .mapPartitionsWithIndex((partition, own) => [
        trainEpoch(start, [...own], sizes, epochOptions, new Random(seed, epoch, partition)),
      ])
      .reduce(averageStates);
  }
  return state.parameters;
}
