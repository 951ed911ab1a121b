import { loadKernel } from '../kernels/load.js';
import type { Covariance } from './covariance.js';
import type { Points } from './points.js';

type Exports = Record<
  | 'measure'
  | 'addCovariance'
  | 'factorize'
  | 'addPulls'
  | 'foldPulls'
  | 'byAmplitude'
  | 'differentiate',
  (...values: number[]) => number
>;

/** The kernel takes terms in pairs, so a third has a spare beside it. */
const MOST_TERMS = 4;
/** Where a term's arrays lie in the kernel's memory. */
type Places = Record<'weights' | 'sums' | 'values' | 'slopes', number>;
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
  readonly #at: Record<'columns' | 'caps' | 'errors' | 'solution' | 'matrix' | 'pulls', number>;
  readonly #terms: Places[];
  #known = 0;
  #points = 0;
  #stride = 0;

  /** `mostPoints` bounds the known rows and queries of one `solve`, together. */
  constructor(training: Points, caps: Float32Array, mostPoints: number) {
    const kernel = loadKernel<Exports>('kriging');
    const [width, targets] = [caps.length, training.labels.length / training.rows];
    const line = padded(mostPoints + targets) * 4;
    const square = mostPoints * line;
    const perTerm = Array.from({ length: MOST_TERMS }, () => [
      width * 4,
      width * 16,
      square,
      square,
    ]);
    const offsets = kernel.layout(
      width * line,
      width * 4,
      line,
      line,
      square,
      square,
      ...perTerm.flat(),
      0,
    );
    const [columns, capsAt, errors, solution, matrix, pulls, ...rest] = offsets;
    this.#kernel = kernel.exports;
    this.#training = training;
    this.#width = width;
    this.#means = new Float64Array(targets);
    this.#at = { columns, caps: capsAt, errors, solution, matrix, pulls };
    this.#terms = perTerm.map((_, i) => {
      const [weights, sums, values, slopes] = rest.slice(4 * i);
      return { weights, sums, values, slopes };
    });
    // Padding is multiplied by zero, so it may hold any leftover but one that is not finite.
    this.#memory = new Float32Array(kernel.buffer).fill(0, columns / 4, rest[4 * MOST_TERMS] / 4);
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
    const { terms } = covariance;
    for (const [i, { weights }] of terms.entries()) memory.set(weights, this.#terms[i].weights / 4);
    const spare = this.#terms[terms.length].weights / 4;
    memory.fill(0, spare, spare + this.#width);
    for (let i = 0; i < terms.length; i += 2) {
      const [one, two] = [this.#terms[i], this.#terms[i + 1]];
      kernel.measure(
        at.columns,
        this.#width,
        ...sizes,
        at.caps,
        one.weights,
        one.values,
        two.weights,
        two.values,
      );
    }
    for (const [i, { amplitude, rough }] of terms.entries()) {
      const { values, slopes } = this.#terms[i];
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
   * covariance, a weight's being by its scale. It follows `solve`, on the training rows `asked`.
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
    for (let i = 0; i < covariance.terms.length; i += 2) {
      const [one, two] = [this.#terms[i], this.#terms[i + 1]];
      kernel.differentiate(
        ...[at.columns, width, known, points, stride, at.caps, at.pulls],
        ...[one.weights, one.slopes, one.sums, two.weights, two.slopes, two.sums],
      );
    }
    const terms = covariance.terms.map(({ weights, rough }, i) => {
      const { values, sums } = this.#terms[i];
      const amplitude = kernel.byAmplitude(known, points, stride, values, at.pulls);
      const byScale = new Float32Array(width);
      for (let j = 0, sum = sums >> 2; j < width; j++, sum += 4)
        byScale[j] =
          weights[j] * (memory[sum] + memory[sum + 1] + memory[sum + 2] + memory[sum + 3]);
      return { amplitude, weights: byScale, rough };
    });
    return { terms, noise };
  }

  #gather({ features }: Points, rows: number[], first: number): void {
    const memory = this.#memory;
    const width = this.#width;
    const stride = this.#stride;
    // `>> 2` and not `/ 4`, which would make the index a float in this hot loop.
    const start = (this.#at.columns >> 2) + first;
    for (let i = 0; i < rows.length; i++) {
      const end = (rows[i] + 1) * width;
      for (let from = end - width, to = start + i; from < end; from++, to += stride)
        memory[to] = features[from];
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
