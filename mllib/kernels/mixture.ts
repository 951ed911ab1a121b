import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

/**
 * A Gaussian mixture as the kernel reads it. For each component, `values` holds its log weight plus
 * its log normaliser, its mean, and the lower triangle of its inverse Cholesky factor.
 */
export interface PackedMixture {
  k: number;
  width: number;
  values: Float64Array;
}

type MixtureKernel = Routines<'scratchSize' | 'expect'>;

/** Rows enter the kernel this many at a time, so that they stay in the CPU's cache. */
const CHUNK_ROWS = 1024;

/**
 * The number of rows and columns in a component's matrix of sums: the features, a 1, and padding to
 * a multiple of 3.
 */
export const sumsSize = (width: number): number => Math.ceil((width + 1) / 3) * 3;

function scan(
  rows: Float64Array,
  { k, width, values }: PackedMixture,
  out: { posteriors?: Float64Array; sums?: Float64Array },
): number {
  const kernel = loadKernel<MixtureKernel>(compiled.mixture);
  const { scratchSize, expect } = kernel.exports;
  const size = sumsSize(width);
  const [rowsAt, mixtureAt, scratchAt, posteriorsAt, sumsAt] = kernel.layout(
    CHUNK_ROWS * width * 8,
    values,
    scratchSize(k, size),
    CHUNK_ROWS * k * 8,
    out.sums ?? 0,
  );
  const outputs = [out.posteriors ? posteriorsAt : 0, out.sums ? sumsAt : 0];
  let logLikelihood = 0;
  for (let first = 0; first * width < rows.length; first += CHUNK_ROWS) {
    const chunk = rows.subarray(first * width, (first + CHUNK_ROWS) * width);
    const count = chunk.length / width;
    kernel.write(chunk, rowsAt);
    logLikelihood += expect(rowsAt, count, width, mixtureAt, k, size, scratchAt, ...outputs);
    out.posteriors?.set(new Float64Array(kernel.buffer, posteriorsAt, count * k), first * k);
  }
  out.sums?.set(new Float64Array(kernel.buffer, sumsAt, out.sums.length));
  return logLikelihood;
}

/** Returns, for each row, the posterior probability of each component. */
export function posteriorsOf(rows: Float64Array, mixture: PackedMixture): Float64Array {
  const posteriors = new Float64Array((rows.length / mixture.width) * mixture.k);
  scan(rows, mixture, { posteriors });
  return posteriors;
}

/**
 * Adds a block to `totals`: the row count, the log-likelihood and, if there is room for them, each
 * component's weighted products of (x - mean, 1), on and below the diagonal.
 */
export function addExpectations(
  totals: Float64Array,
  rows: Float64Array,
  mixture: PackedMixture,
): Float64Array {
  totals[0] += rows.length / mixture.width;
  totals[1] += scan(rows, mixture, { sums: totals.length > 2 ? totals.subarray(2) : undefined });
  return totals;
}
