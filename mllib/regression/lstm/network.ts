// One LSTM layer and a linear output. The parameters are a row for each gate of each unit (input,
// forget, output, candidate), over the features, the last outputs and 1; then a row for each
// target, over the outputs and 1.

import { dot } from '../../linalg/dot.js';
import type { Random } from '../../linalg/random.js';
import { addScaled } from '../../linalg/rows.js';
import type { LabeledRows } from '../training/labeled-rows.js';

/** The numbers of features, of hidden units and of outputs. */
export interface Sizes {
  inputs: number;
  hidden: number;
  targets: number;
}

/** What the backward pass needs of one step. */
interface StepActivations {
  input: Float64Array;
  gates: Float64Array;
  cell: Float64Array;
  tanhCell: Float64Array;
  /** The units' outputs after dropout, and 1. */
  output: Float64Array;
  mask: Float64Array;
}

const sigmoid = (x: number): number => 1 / (1 + Math.exp(-x));
/** The hyperbolic tangent by way of the sigmoid, because `Math.tanh` takes twice as long. */
const tanh = (x: number): number => 2 * sigmoid(2 * x) - 1;

function rowsOf(all: Float64Array, { inputs, hidden, targets }: Sizes): Float64Array[] {
  let end = 0;
  return Array.from({ length: 4 * hidden + targets }, (_, i) => {
    const start = end;
    end += i < 4 * hidden ? inputs + hidden + 1 : hidden + 1;
    return all.subarray(start, end);
  });
}

/** Small random weights. The forget gates get a bias of 1, so the cells start by remembering. */
export function initialParameters(sizes: Sizes, random: Random): Float64Array {
  const { inputs, hidden, targets } = sizes;
  const all = new Float64Array(4 * hidden * (inputs + hidden + 1) + targets * (hidden + 1));
  for (const [i, row] of rowsOf(all, sizes).entries()) {
    for (let j = 0; j < row.length - 1; j++)
      row[j] = (2 * random.next() - 1) / Math.sqrt(row.length);
    if (i >= hidden && i < 2 * hidden) row[row.length - 1] = 1;
  }
  return all;
}

/** The forward and backward passes. It shares `parameters`, which may change between sequences. */
export class Network {
  /** The sum of the gradients of every `backpropagate`, until the caller clears it. */
  readonly gradient: Float64Array;
  readonly #sizes: Sizes;
  readonly #weights: Float64Array[];
  readonly #gradients: Float64Array[];
  readonly #steps: StepActivations[] = [];

  constructor(sizes: Sizes, parameters: Float64Array) {
    this.gradient = new Float64Array(parameters.length);
    this.#sizes = sizes;
    this.#weights = rowsOf(parameters, sizes);
    this.#gradients = rowsOf(this.gradient, sizes);
  }

  /** The targets at each step. `dropoutFactor` gives each output's dropout factor in turn. */
  predict({ rows, features }: LabeledRows, dropoutFactor = (): number => 1): Float64Array {
    const { inputs, hidden, targets } = this.#sizes;
    const weights = this.#weights;
    const out = new Float64Array(rows * targets);
    for (let t = 0; t < rows; t++) {
      this.#steps[t] ??= this.#newStep();
      const { input, gates, cell, tanhCell, output, mask } = this.#steps[t];
      const last = t > 0 ? this.#steps[t - 1] : undefined;
      for (let j = 0; j < inputs; j++) input[j] = features[t * inputs + j];
      for (let u = 0; u < hidden; u++) {
        input[inputs + u] = last ? last.gates[2 * hidden + u] * last.tanhCell[u] : 0;
      }
      for (let g = 0; g < 4 * hidden; g++) {
        const sum = dot(weights[g], input);
        gates[g] = g < 3 * hidden ? sigmoid(sum) : tanh(sum);
      }
      for (let u = 0; u < hidden; u++) {
        cell[u] = gates[u] * gates[3 * hidden + u] + (last ? gates[hidden + u] * last.cell[u] : 0);
        tanhCell[u] = tanh(cell[u]);
        mask[u] = dropoutFactor();
        output[u] = gates[2 * hidden + u] * tanhCell[u] * mask[u];
      }
      for (let k = 0; k < targets; k++) out[t * targets + k] = dot(weights[4 * hidden + k], output);
    }
    return out;
  }

  /** Adds the gradient of half the squared error, by backpropagation through time. */
  backpropagate(sequence: LabeledRows, dropoutFactor: () => number): void {
    const { inputs, hidden, targets } = this.#sizes;
    const [weights, gradients] = [this.#weights, this.#gradients];
    const out = this.predict(sequence, dropoutFactor);
    const [outputGradient, recurrentGradient, cellGradient] = [0, 1, 2].map(
      () => new Float64Array(hidden),
    );
    const gateGradient = new Float64Array(4 * hidden);
    for (let t = sequence.rows - 1; t >= 0; t--) {
      const { input, gates, tanhCell, output, mask } = this.#steps[t];
      outputGradient.fill(0);
      for (let k = 0; k < targets; k++) {
        const error = out[t * targets + k] - sequence.labels[t * targets + k];
        addScaled(gradients[4 * hidden + k], output, error);
        addScaled(outputGradient, weights[4 * hidden + k], error);
      }
      for (let u = 0; u < hidden; u++) {
        const inputGate = gates[u];
        const forgetGate = gates[hidden + u];
        const outputGate = gates[2 * hidden + u];
        const candidate = gates[3 * hidden + u];
        const unitGradient = outputGradient[u] * mask[u] + recurrentGradient[u];
        const cell = cellGradient[u] + unitGradient * outputGate * (1 - tanhCell[u] * tanhCell[u]);
        const lastCell = t > 0 ? this.#steps[t - 1].cell[u] : 0;
        gateGradient[u] = cell * candidate * inputGate * (1 - inputGate);
        gateGradient[hidden + u] = cell * lastCell * forgetGate * (1 - forgetGate);
        gateGradient[2 * hidden + u] = unitGradient * tanhCell[u] * outputGate * (1 - outputGate);
        gateGradient[3 * hidden + u] = cell * inputGate * (1 - candidate * candidate);
        cellGradient[u] = cell * forgetGate;
      }
      recurrentGradient.fill(0);
      for (let g = 0; g < 4 * hidden; g++) {
        addScaled(gradients[g], input, gateGradient[g]);
        addScaled(recurrentGradient, weights[g], gateGradient[g], inputs);
      }
    }
  }

  #newStep(): StepActivations {
    const { inputs, hidden } = this.#sizes;
    const lengths = [inputs + hidden + 1, 4 * hidden, hidden, hidden, hidden + 1, hidden];
    const [input, gates, cell, tanhCell, output, mask] = lengths.map((n) =>
      new Float64Array(n).fill(1),
    );
    return { input, gates, cell, tanhCell, output, mask };
  }
}
