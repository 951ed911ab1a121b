// The typed wrapper of assembly/kernel-regression.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type Exports = Routines<'open' | 'gradientOf'>;

/** The features are stored twice: by row, and column after column in panels of this many rows. */
const PANEL = 32;

const padded = (count: number, unit: number): number => Math.ceil(count / unit) * unit;

/** Row-major features and labels. Rows of one group, a number from 0, never predict each other. */
export interface GroupedRows {
  features: Float64Array;
  labels: Float32Array;
  groups: Int32Array;
}

/**
 * Nadaraya-Watson regression with the kernel exp(-Σ weight · difference²), on held-out groups.
 *
 * The rows live in the kernel's memory. A thread may therefore use only the instance that it
 * created last, and must not keep it across an await.
 */
export class KernelRegression {
  readonly #kernel: Exports;
  readonly #heldOut: Int32Array;
  readonly #weights: Float32Array;
  readonly #gradient: Float32Array;

  /** There must be at least one row. */
  constructor({ features, labels, groups }: GroupedRows) {
    const kernel = loadKernel<Exports>(compiled['kernel-regression']);
    const count = groups.length;
    const [dims, targets] = [features.length / count, labels.length / count];
    const [slots, width] = [padded(count, PANEL), padded(dims, 4)];
    const stride = width + padded(targets, 4);
    const lengths = [slots * dims, count * stride, slots, slots, slots, 2 * slots, stride];
    const offsets = kernel.layout(...[...lengths, count, width, width].map((length) => length * 4));
    const [panelsAt, rowsAt, groupsAt] = offsets;
    const [heldOutAt, weightsAt, gradientAt] = offsets.slice(lengths.length);
    const { buffer } = kernel;
    const panels = new Float32Array(buffer, panelsAt, slots * dims).fill(0);
    const rows = new Float32Array(buffer, rowsAt, count * stride).fill(0);
    for (let i = 0; i < count; i++) {
      const first = (i - (i % PANEL)) * dims + (i % PANEL);
      for (let j = 0; j < dims; j++) {
        panels[first + j * PANEL] = features[i * dims + j];
        rows[i * stride + j] = features[i * dims + j];
      }
      for (let t = 0; t < targets; t++) rows[i * stride + width + t] = labels[i * targets + t];
    }
    new Int32Array(buffer, groupsAt, slots).fill(-1).set(groups);
    this.#kernel = kernel.exports;
    this.#heldOut = new Int32Array(buffer, heldOutAt, count);
    this.#weights = new Float32Array(buffer, weightsAt, width).fill(0);
    this.#gradient = new Float32Array(buffer, gradientAt, dims);
    this.#kernel.open(...offsets.slice(0, lengths.length), slots / PANEL, dims, targets);
  }

  /**
   * The gradient by each column's weight of √(squared error + `smoothing`), summed over some rows.
   * A row costs O(rows · columns). The next call overwrites the result.
   */
  gradient(weights: Float64Array, heldOut: Int32Array, smoothing: number): Float32Array {
    this.#weights.set(weights);
    this.#heldOut.set(heldOut);
    const [rowsAt, weightsAt] = [this.#heldOut.byteOffset, this.#weights.byteOffset];
    this.#kernel.gradientOf(
      rowsAt,
      heldOut.length,
      weightsAt,
      smoothing,
      this.#gradient.byteOffset,
    );
    return this.#gradient;
  }
}
