import { dot } from './dot.js';

/**
 * The rows of the lower Cholesky factor of a symmetric positive definite matrix plus `damping` on
 * its diagonal, in O(size³). Only the matrix's lower triangle is read.
 */
export function choleskyFactor(
  matrix: readonly Float64Array[],
  damping: number | Float64Array,
): Float64Array[] {
  const lower = matrix.map((row, i) => row.slice(0, i + 1));
  for (const [i, row] of lower.entries()) {
    for (let j = 0; j < i; j++) row[j] = (row[j] - dot(row, lower[j], j)) / lower[j][j];
    const added = typeof damping === 'number' ? damping : damping[i];
    row[i] = Math.sqrt(Math.max(0, row[i] - dot(row, row, i)) + added);
  }
  return lower;
}

/** Solves the system that `lower` factorises for one right-hand side, in O(size²). */
export function choleskySolve(lower: readonly Float64Array[], right: Float64Array): Float64Array {
  const x = right.slice();
  for (let i = 0; i < x.length; i++) x[i] = (x[i] - dot(lower[i], x, i)) / lower[i][i];
  for (let i = x.length - 1; i >= 0; i--) {
    const row = lower[i];
    const value = x[i] / row[i];
    x[i] = value;
    for (let j = 0; j < i; j++) x[j] -= value * row[j];
  }
  return x;
}

/** Factorises a matrix once, and returns a function that solves for one right-hand side. */
export function choleskySolver(
  matrix: readonly Float64Array[],
  damping: number,
): (right: Float64Array) => Float64Array {
  const lower = choleskyFactor(matrix, damping);
  return (right) => choleskySolve(lower, right);
}

/** The diagonal of the inverse of the matrix that `lower` factorises, in O(size³). */
export function inverseDiagonal(lower: readonly Float64Array[]): Float64Array {
  const column = new Float64Array(lower.length);
  // Column j of the factor's inverse is zero above row j, so it is stored from that row on.
  return column.map((_, j) => {
    column[0] = 1 / lower[j][j];
    for (let i = j + 1; i < lower.length; i++) {
      const row = lower[i];
      let even = 0;
      let odd = 0;
      let k = j;
      for (; k + 1 < i; k += 2) {
        even += row[k] * column[k - j];
        odd += row[k + 1] * column[k + 1 - j];
      }
      if (k < i) even += row[k] * column[k - j];
      column[i - j] = -(even + odd) / row[i];
    }
    return dot(column, column, lower.length - j);
  });
}
