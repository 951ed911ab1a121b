import { choleskyFactor } from '../kernels/cholesky.js';
import { dot } from './dot.js';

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
