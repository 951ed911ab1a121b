// The typed wrapper of assembly/cholesky.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type CholeskyExports = Routines<'factor' | 'inverseDiagonal'>;

/** The number of values in the rows of a lower triangle before this one. */
const startOf = (row: number): number => (row * (row + 1)) / 2;

function writeTriangle(memory: Float64Array, at: number, rows: readonly Float64Array[]): void {
  for (const [i, row] of rows.entries())
    memory.set(row.length > i + 1 ? row.subarray(0, i + 1) : row, at / 8 + startOf(i));
}

/**
 * The rows of the lower Cholesky factor of a symmetric positive definite matrix plus `damping` on
 * its diagonal, in O(size³). Only the matrix's lower triangle is read.
 */
export function choleskyFactor(
  matrix: readonly Float64Array[],
  damping: number | Float64Array,
): Float64Array[] {
  const size = matrix.length;
  const kernel = loadKernel<CholeskyExports>(compiled.cholesky);
  const [matrixAt, dampingAt] = kernel.layout(8 * startOf(size), 8 * size);
  const memory = new Float64Array(kernel.buffer);
  writeTriangle(memory, matrixAt, matrix);
  for (let i = 0; i < size; i++)
    memory[dampingAt / 8 + i] = typeof damping === 'number' ? damping : damping[i];
  kernel.exports.factor(matrixAt, size, dampingAt);
  const lower = memory.slice(matrixAt / 8, matrixAt / 8 + startOf(size));
  return matrix.map((_, i) => lower.subarray(startOf(i), startOf(i + 1)));
}

/** The diagonal of the inverse of the matrix that `lower` factorises, in O(size³). */
export function inverseDiagonal(lower: readonly Float64Array[]): Float64Array {
  const size = lower.length;
  const kernel = loadKernel<CholeskyExports>(compiled.cholesky);
  const [lowerAt, scratchAt, outAt] = kernel.layout(8 * startOf(size), 64 * size, 8 * size + 64);
  const memory = new Float64Array(kernel.buffer);
  writeTriangle(memory, lowerAt, lower);
  kernel.exports.inverseDiagonal(lowerAt, size, scratchAt, outAt);
  return memory.slice(outAt / 8, outAt / 8 + size);
}
