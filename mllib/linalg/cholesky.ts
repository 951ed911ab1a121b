import { dot } from './dot.js';

/**
 * Factorises a symmetric positive definite matrix plus `damping` on its diagonal, in O(size³).
 * The function that it returns solves for one right-hand side, in O(size²).
 */
export function choleskySolver(
  matrix: readonly Float64Array[],
  damping: number,
): (right: Float64Array) => Float64Array {
  const lower = matrix.map((row, i) => row.slice(0, i + 1));
  for (const [i, row] of lower.entries()) {
    for (let j = 0; j < i; j++) row[j] = (row[j] - dot(row, lower[j], j)) / lower[j][j];
    row[i] = Math.sqrt(Math.max(0, row[i] - dot(row, row, i)) + damping);
  }
  return (right) => {
    const x = right.slice();
    for (let i = 0; i < x.length; i++) x[i] = (x[i] - dot(lower[i], x, i)) / lower[i][i];
    for (let i = x.length - 1; i >= 0; i--) {
      const row = lower[i];
      const value = x[i] / row[i];
      x[i] = value;
      for (let j = 0; j < i; j++) x[j] -= value * row[j];
    }
    return x;
  };
}
