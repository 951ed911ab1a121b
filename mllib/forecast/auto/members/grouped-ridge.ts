// Ridge regression with a penalty for each group of columns, learned by MacKay's evidence updates.
// A group that does not help gets a large penalty and drops out.

import { choleskyFactor, inverseDiagonal } from '../../../kernels/cholesky.js';
import { centredGram } from '../../../kernels/gram.js';
import { choleskySolve } from '../../../linalg/cholesky.js';
import { dot } from '../../../linalg/dot.js';
import { pick } from '../../statistics/descriptive.js';

/** The weighted products of the columns and, in the last row, the label: a lower triangle. */
export type Products = Float64Array[];

const MIN_PENALTY = 1e-6;
const MAX_PENALTY = 1e7;
/** A group whose columns together have fewer degrees of freedom than this is dropped. */
const MIN_FREEDOM = 0.05;

/** The rows share one buffer, since allocating hundreds costs more than filling them. */
function emptyTriangle(size: number): Products {
  const all = new Float64Array((size * (size + 1)) / 2);
  return Array.from({ length: size }, (_, i) =>
    all.subarray((i * (i + 1)) / 2, ((i + 1) * (i + 2)) / 2),
  );
}

/** Adds the products of some rows to `before`, which is left as it is. */
export function addProducts(
  before: Products | undefined,
  columns: readonly Float64Array[],
  weights: Float64Array,
  rows: readonly number[],
): Products {
  const size = columns.length;
  const sums = emptyTriangle(size);
  for (const [i, row] of before?.entries() ?? []) sums[i].set(row);
  if (rows.length === 0) return sums;
  const matrix = new Float64Array(rows.length * size);
  const roots = pick(weights, rows).map(Math.sqrt);
  // A few rows at a time, so that the cache holds the lines that each column writes to.
  for (let first = 0; first < rows.length; first += 32) {
    const end = Math.min(rows.length, first + 32);
    for (let j = 0; j < size; j++) {
      const column = columns[j];
      for (let i = first; i < end; i++) matrix[i * size + j] = roots[i] * column[rows[i]];
    }
  }
  const { mean, products } = centredGram(matrix, new Float64Array(0), rows.length);
  for (const [i, row] of sums.entries()) {
    for (let j = 0; j <= i; j++) row[j] += products[i * size + j] + rows.length * mean[i] * mean[j];
  }
  return sums;
}

/** The coefficients under a penalty for each column. */
export function solveRidge(products: Products, penalties: Float64Array): Float64Array {
  const size = penalties.length;
  const lower = choleskyFactor(products.slice(0, size), penalties);
  return choleskySolve(lower, products[size].subarray(0, size));
}

/** One row's sum of the columns times their coefficients. */
export function predict(columns: Float64Array[], coefficients: Float64Array, row: number): number {
  let sum = 0;
  for (let j = 0; j < coefficients.length; j++) sum += coefficients[j] * columns[j][row];
  return sum;
}

/** The columns that stay in the model, with the penalty and the coefficient of each. */
export interface RidgeFit {
  kept: number[];
  penalties: Float64Array;
  coefficients: Float64Array;
}

function restrict(products: Products, kept: number[]): Products {
  const all = [...kept, products.length - 1];
  const rows = emptyTriangle(all.length);
  for (const [i, row] of rows.entries()) {
    const from = products[all[i]];
    for (let j = 0; j <= i; j++) row[j] = from[all[j]];
  }
  return rows;
}

/**
 * Improves the penalties in some rounds of O(columns³). `groups` has each column's group, or -1
 * where the penalty is fixed. The evidence assumes independent errors, so `redundancy` says how
 * many rows are worth one independent row.
 */
export function learnPenalties(
  products: Products,
  groups: readonly number[],
  start: Float64Array,
  { rows, redundancy, rounds }: { rows: number; redundancy: number; rounds: number },
): RidgeFit {
  let kept = [...groups.keys()];
  let penalties = start;
  let own = products;
  for (let round = 0; round < rounds; round++) {
    const size = kept.length;
    const lower = choleskyFactor(own.slice(0, size), penalties);
    const coefficients = choleskySolve(lower, own[size].subarray(0, size));
    const variances = inverseDiagonal(lower);
    const freedom = new Float64Array(groups.length + 1);
    const squares = new Float64Array(groups.length + 1);
    let error = own[size][size] - dot(coefficients, own[size]);
    for (const [i, column] of kept.entries()) {
      freedom[groups[column] + 1] += Math.max(0, 1 - penalties[i] * variances[i]);
      squares[groups[column] + 1] += coefficients[i] ** 2;
      error -= penalties[i] * coefficients[i] ** 2;
    }
    const noise = Math.max(0, error) / Math.max(1, rows - freedom.reduce((a, b) => a + b));
    const next = kept.flatMap((column, i) => {
      const group = groups[column] + 1;
      if (group === 0) return [{ column, penalty: penalties[i] }];
      const penalty = (redundancy * noise * freedom[group]) / squares[group];
      // A larger penalty shrinks the group's freedom at most in proportion.
      const isUseful =
        penalty < MAX_PENALTY && (freedom[group] * penalties[i]) / penalty > MIN_FREEDOM;
      return isUseful ? [{ column, penalty: Math.max(MIN_PENALTY, penalty) }] : [];
    });
    kept = next.map(({ column }) => column);
    penalties = Float64Array.from(next, ({ penalty }) => penalty);
    own = restrict(products, kept);
  }
  return { kept, penalties, coefficients: solveRidge(own, penalties) };
}
