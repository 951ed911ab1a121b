// The typed wrapper of assembly/kriging.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

/** One term of a covariance function. It is `amplitude` at distance 0, and falls with distance. */
export interface Term {
  amplitude: number;
  /** Each column's scale, squared. */
  weights: Float32Array;
  /** True for the exponential kernel, which the term over time uses; false for Matérn 3/2. */
  rough: boolean;
}

/** The covariance of standardised labels: a sum of terms, and noise that no two rows share. */
export interface Covariance {
  terms: Term[];
  noise: number;
}

/** The rows that a prediction may be conditioned on. Both matrices are row-major. */
interface TrainingRows {
  rows: number;
  features: Float32Array;
  labels: Float32Array;
}

type KrigingExports = Routines<
  | 'squaredDistances'
  | 'addCovariance'
  | 'factorize'
  | 'addMatrixGradient'
  | 'foldMatrixGradient'
  | 'amplitudeGradient'
  | 'scaleGradients'
>;

/**
 * A covariance has up to three terms. The kernel takes them in pairs, so it needs a fourth slot.
 */
const MAX_TERMS = 4;
/** Where a term's arrays lie in the kernel's memory. */
type TermOffsets = Record<'weights' | 'sums' | 'values' | 'slopes', number>;
/** The prior variance of a constant mean that all the neighbours share. */
const MEAN_VARIANCE = 1;

const padded = (count: number): number => Math.ceil(count / 16) * 16;

/**
 * Gaussian-process regression from a few known rows to a few queries. A solve costs O(known³).
 *
 * Its matrices live in the kernel's memory. A thread may therefore use only the instance that it
 * created last, and must not keep it across an await.
 */
export class Kriging {
  readonly #kernel: KrigingExports;
  readonly #training: TrainingRows;
  readonly #width: number;
  readonly #means: Float64Array;
  readonly #memory: Float32Array;
  readonly #at: Record<
    'columns' | 'caps' | 'errors' | 'solution' | 'matrix' | 'matrixGradient',
    number
  >;
  readonly #terms: TermOffsets[];
  #known = 0;
  #points = 0;
  #stride = 0;

  /**
   * `caps` has an upper bound on each column's squared difference. `maxPoints` bounds the number of
   * known rows plus queries in one `solve`.
   */
  constructor(training: TrainingRows, caps: Float32Array, maxPoints: number) {
    const kernel = loadKernel<KrigingExports>(compiled.kriging);
    const [width, targets] = [caps.length, training.labels.length / training.rows];
    const rowBytes = padded(maxPoints + targets) * 4;
    const matrixBytes = maxPoints * rowBytes;
    const perTerm = Array.from({ length: MAX_TERMS }, () => [
      width * 4,
      width * 16,
      matrixBytes,
      matrixBytes,
    ]);
    const offsets = kernel.layout(
      width * rowBytes,
      width * 4,
      rowBytes,
      rowBytes,
      matrixBytes,
      matrixBytes,
      ...perTerm.flat(),
      0,
    );
    const [columns, capsAt, errors, solution, matrix, matrixGradient, ...rest] = offsets;
    this.#kernel = kernel.exports;
    this.#training = training;
    this.#width = width;
    this.#means = new Float64Array(targets);
    this.#at = { columns, caps: capsAt, errors, solution, matrix, matrixGradient };
    this.#terms = perTerm.map((_, i) => {
      const [weights, sums, values, slopes] = rest.slice(4 * i);
      return { weights, sums, values, slopes };
    });
    // Padding is multiplied by zero, so a NaN or infinity left by an earlier layout must be cleared.
    this.#memory = new Float32Array(kernel.buffer).fill(0, columns / 4, rest[4 * MAX_TERMS] / 4);
    this.#memory.set(caps, capsAt / 4);
  }

  /** Conditions on the training rows `known`, to predict `queryRows` of the row-major `queries`. */
  solve(covariance: Covariance, known: number[], queries: Float32Array, queryRows: number[]): void {
    const [at, memory, kernel] = [this.#at, this.#memory, this.#kernel];
    this.#known = known.length;
    this.#points = known.length + queryRows.length;
    this.#stride = padded(this.#points + this.#means.length);
    const sizes = [this.#known, this.#points, this.#stride];
    this.#gather(this.#training.features, known, 0);
    this.#gather(queries, queryRows, known.length);
    memory.fill(MEAN_VARIANCE, at.matrix / 4, at.matrix / 4 + known.length * this.#stride);
    const { terms } = covariance;
    for (const [i, { weights }] of terms.entries()) memory.set(weights, this.#terms[i].weights / 4);
    const spare = this.#terms[terms.length].weights / 4;
    memory.fill(0, spare, spare + this.#width);
    for (let i = 0; i < terms.length; i += 2) {
      const [one, two] = [this.#terms[i], this.#terms[i + 1]];
      kernel.squaredDistances(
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
    this.#writeLabels(known);
    kernel.factorize(at.matrix, known.length, this.#stride, covariance.noise);
  }

  /** The first query's expected label. */
  mean(target: number): number {
    return this.#means[target] + this.#columnProduct(this.#known, this.#points + target);
  }

  /** The predictive variance of the first query's labels, noise included. */
  variance({ terms, noise }: Covariance): number {
    const prior = terms.reduce((total, term) => total + term.amplitude, MEAN_VARIANCE);
    return Math.max(0, prior - this.#columnProduct(this.#known, this.#known)) + noise;
  }

  /** The error of predicting a known row from the known rows before it, in standard deviations. */
  standardizedResidual(row: number, target: number): number {
    return this.#memory[this.#at.matrix / 4 + row * this.#stride + this.#points + target];
  }

  /**
   * The derivatives of half the queries' squared error by the logarithm of each parameter of the
   * covariance. For a weight, the parameter is its scale. Call it after a `solve` whose queries
   * were the training rows `queryRows`.
   */
  gradient(covariance: Covariance, queryRows: number[]): Covariance {
    const [at, memory, kernel, width] = [this.#at, this.#memory, this.#kernel, this.#width];
    const [known, points, stride] = [this.#known, this.#points, this.#stride];
    const [means, { labels }] = [this.#means, this.#training];
    memory.fill(0, at.matrixGradient / 4, at.matrixGradient / 4 + known * stride);
    for (let target = 0; target < means.length; target++) {
      memory.fill(0, at.errors / 4, at.errors / 4 + stride);
      for (let i = 0; i < queryRows.length; i++) {
        memory[at.errors / 4 + known + i] =
          means[target] - labels[queryRows[i] * means.length + target];
      }
      const label = points + target;
      kernel.addMatrixGradient(
        at.matrix,
        known,
        points,
        stride,
        label,
        at.errors,
        at.solution,
        at.matrixGradient,
      );
    }
    const noise = covariance.noise * kernel.foldMatrixGradient(at.matrixGradient, known, stride);
    for (let i = 0; i < covariance.terms.length; i += 2) {
      const [one, two] = [this.#terms[i], this.#terms[i + 1]];
      kernel.scaleGradients(
        ...[at.columns, width, known, points, stride, at.caps, at.matrixGradient],
        ...[one.weights, one.slopes, one.sums, two.weights, two.slopes, two.sums],
      );
    }
    const terms = covariance.terms.map(({ weights, rough }, i) => {
      const { values, sums } = this.#terms[i];
      const amplitude = kernel.amplitudeGradient(known, points, stride, values, at.matrixGradient);
      const byScale = new Float32Array(width);
      for (let j = 0, sum = sums >> 2; j < width; j++, sum += 4)
        byScale[j] =
          weights[j] * (memory[sum] + memory[sum + 1] + memory[sum + 2] + memory[sum + 3]);
      return { amplitude, weights: byScale, rough };
    });
    return { terms, noise };
  }

  /** Copies rows into the kernel's column-major matrix, as the points from `first` on. */
  #gather(features: Float32Array, rows: number[], first: number): void {
    const memory = this.#memory;
    const width = this.#width;
    const stride = this.#stride;
    // Dividing by 4 would make the index a float in this hot loop, so the offset is shifted.
    const start = (this.#at.columns >> 2) + first;
    for (let i = 0; i < rows.length; i++) {
      const end = (rows[i] + 1) * width;
      for (let from = end - width, to = start + i; from < end; from++, to += stride)
        memory[to] = features[from];
    }
  }

  /** Appends the known rows' centred labels to the matrix, as columns after the points. */
  #writeLabels(known: number[]): void {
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

  /** The dot product of two columns of the factorised matrix. */
  #columnProduct(left: number, right: number): number {
    const [memory, stride] = [this.#memory, this.#stride];
    let sum = 0;
    for (let i = 0, at = this.#at.matrix / 4; i < this.#known; i++, at += stride) {
      sum += memory[at + left] * memory[at + right];
    }
    return sum;
  }
}
