import { loadKernel } from '../kernels/load.js';
import type { Covariance } from './covariance.js';
import type { Points } from './points.js';

type Exports = Record<
  'measure' | 'addCovariance' | 'factorize' | 'addPulls' | 'foldPulls' | 'differentiate',
  (...values: number[]) => number
>;

const MOST_TERMS = 3;
/** The variance of a level that all the neighbours share. */
const LEVEL = 1;

const padded = (count: number): number => Math.ceil(count / 16) * 16;

/**
 * Gaussian-process regression from a few known rows to a few queries. It lives in the kernel's
 * memory, so a thread can use only the one that it made last, and none across an await.
 */
export class Kriging {
  readonly #kernel: Exports;
  readonly #training: Points;
  readonly #width: number;
  readonly #means: Float64Array;
  readonly #memory: Float32Array;
  readonly #at: Record<
    'columns' | 'caps' | 'weights' | 'sums' | 'errors' | 'solution' | 'matrix' | 'pulls',
    number
  >;
  /** For each term, its values and then its slopes. */
  readonly #termsAt: number[];
  #known = 0;
  #points = 0;
  #stride = 0;

  /** `mostPoints` bounds the known rows and queries of one `solve`, together. */
  constructor(training: Points, caps: Float32Array, mostPoints: number) {
    const kernel = loadKernel<Exports>('kriging');
    const [width, targets] = [caps.length, training.labels.length / training.rows];
    const line = padded(mostPoints + targets) * 4;
    const squares = Array<number>(2 + 2 * MOST_TERMS).fill(mostPoints * line);
    const offsets = kernel.layout(
      width * line,
      width * 4,
      width * 4,
      width * 16,
      line,
      line,
      ...squares,
      0,
    );
    const [columns, capsAt, weights, sums, errors, solution, matrix, pulls, ...rest] = offsets;
    this.#kernel = kernel.exports;
    this.#training = training;
    this.#width = width;
    this.#means = new Float64Array(targets);
    this.#at = { columns, caps: capsAt, weights, sums, errors, solution, matrix, pulls };
    this.#termsAt = rest;
    // Padding is multiplied by zero, so it may hold any leftover but one that is not finite.
    this.#memory = new Float32Array(kernel.buffer).fill(0, columns / 4, rest[2 * MOST_TERMS] / 4);
    this.#memory.set(caps, capsAt / 4);
  }

  /** Conditions on the training rows `known`, for the rows `asked` of `queries`. */
  solve(covariance: Covariance, known: number[], queries: Points, asked: number[]): void {
    const [at, memory, kernel] = [this.#at, this.#memory, this.#kernel];
    this.#known = known.length;
    this.#points = known.length + asked.length;
    this.#stride = padded(this.#points + this.#means.length);
    const sizes = [this.#known, this.#points, this.#stride];
    this.#gather(this.#training, known, 0);
    this.#gather(queries, asked, known.length);
    memory.fill(LEVEL, at.matrix / 4, at.matrix / 4 + known.length * this.#stride);
    for (const [i, { weights, amplitude, rough }] of covariance.terms.entries()) {
      const [values, slopes] = this.#termsAt.slice(2 * i);
      memory.set(weights, at.weights / 4);
      kernel.measure(at.columns, this.#width, ...sizes, at.weights, at.caps, values);
      kernel.addCovariance(values, slopes, ...sizes, amplitude, +rough, at.matrix);
    }
    this.#placeLabels(known);
    kernel.factorize(at.matrix, known.length, this.#stride, covariance.noise);
  }

  /** The first query's expected label. */
  mean(target: number): number {
    return this.#means[target] + this.#product(this.#known, this.#points + target);
  }

  /** The variance of the first query's labels, if the covariance were true everywhere. */
  variance({ terms, noise }: Covariance): number {
    const prior = terms.reduce((total, term) => total + term.amplitude, LEVEL);
    return Math.max(0, prior - this.#product(this.#known, this.#known)) + noise;
  }

  /** A known row's error given the rows before it, in units of what the covariance expects. */
  surprise(row: number, target: number): number {
    return this.#memory[this.#at.matrix / 4 + row * this.#stride + this.#points + target];
  }

  /**
   * The derivatives of half the queries' squared error by the logarithm of each number in the
   * covariance, a weight's being by its scale. The queries must be the training rows `asked`.
   */
  gradient(covariance: Covariance, asked: number[]): Covariance {
    const [at, memory, kernel, width] = [this.#at, this.#memory, this.#kernel, this.#width];
    const [known, points, stride] = [this.#known, this.#points, this.#stride];
    const [means, { labels }] = [this.#means, this.#training];
    memory.fill(0, at.pulls / 4, at.pulls / 4 + known * stride);
    for (let target = 0; target < means.length; target++) {
      memory.fill(0, at.errors / 4, at.errors / 4 + stride);
      for (let i = 0; i < asked.length; i++) {
        memory[at.errors / 4 + known + i] =
          means[target] - labels[asked[i] * means.length + target];
      }
      const label = points + target;
      kernel.addPulls(at.matrix, known, points, stride, label, at.errors, at.solution, at.pulls);
    }
    const noise = covariance.noise * kernel.foldPulls(at.pulls, known, stride);
    const terms = covariance.terms.map(({ weights, rough }, i) => {
      memory.set(weights, at.weights / 4);
      const amplitude = kernel.differentiate(
        ...[at.columns, width, known, points, stride, at.weights, at.caps],
        ...[this.#termsAt[2 * i], this.#termsAt[2 * i + 1], at.pulls, at.sums],
      );
      const byScale = weights.map((weight, j) => {
        const sum = at.sums / 4 + 4 * j;
        return weight * (memory[sum] + memory[sum + 1] + memory[sum + 2] + memory[sum + 3]);
      });
      return { amplitude, weights: byScale, rough };
    });
    return { terms, noise };
  }

  #gather({ features }: Points, rows: number[], first: number): void {
    const [memory, width, stride] = [this.#memory, this.#width, this.#stride];
    for (let i = 0; i < rows.length; i++) {
      const [from, to] = [rows[i] * width, this.#at.columns / 4 + first + i];
      for (let j = 0; j < width; j++) memory[to + j * stride] = features[from + j];
    }
  }

  #placeLabels(known: number[]): void {
    const [memory, means, { labels }] = [this.#memory, this.#means, this.#training];
    const first = this.#at.matrix / 4 + this.#points;
    for (let target = 0; target < means.length; target++) {
      let sum = 0;
      for (const row of known) sum += labels[row * means.length + target];
      means[target] = sum / known.length;
      for (let i = 0; i < known.length; i++) {
        const label = labels[known[i] * means.length + target];
        memory[first + i * this.#stride + target] = label - means[target];
      }
    }
  }

  #product(left: number, right: number): number {
    const [memory, stride] = [this.#memory, this.#stride];
    let sum = 0;
    for (let i = 0, at = this.#at.matrix / 4; i < this.#known; i++, at += stride) {
      sum += memory[at + left] * memory[at + right];
    }
    return sum;
  }
}
