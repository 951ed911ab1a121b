// Helpers for dense matrices that are stored in one Float64Array, in row-major order.
import { concat } from '../../rdd/internal/common.js';

/** Joins rows, or blocks of rows, into one matrix. */
export function joinRows(rows: readonly ArrayLike<number>[]): Float64Array {
  return concat(Float64Array, rows);
}

/** Returns one row as a view, which shares the matrix's memory. */
export function rowAt(matrix: Float64Array, width: number, row: number): Float64Array {
  return matrix.subarray(row * width, (row + 1) * width);
}

/** Copies these rows of a row-major matrix, in that order. */
export function takeVectors(
  values: Float64Array,
  dims: number,
  rows: ArrayLike<number>,
): Float64Array {
  const taken = new Float64Array(rows.length * dims);
  for (let i = 0, to = 0; i < rows.length; i++) {
    for (let from = rows[i] * dims, end = from + dims; from < end; ) taken[to++] = values[from++];
  }
  return taken;
}

/** One column of some row-major matrices, which are `width` wide. */
export function columnOf(matrices: Float64Array[], width: number, index: number): Float64Array {
  const column = new Float64Array(matrices.reduce((sum, { length }) => sum + length / width, 0));
  let row = 0;
  for (const values of matrices) {
    for (let at = index; at < values.length; at += width) column[row++] = values[at];
  }
  return column;
}

/** Puts matrices of `rows` rows side by side. A lone matrix is not copied. */
export function joinColumns(matrices: readonly Float64Array[], rows: number): Float64Array {
  if (matrices.length === 1) return matrices[0];
  const joined = new Float64Array(matrices.reduce((sum, { length }) => sum + length, 0));
  const size = (joined.length / rows) | 0;
  let offset = 0;
  for (const values of matrices) {
    const width = (values.length / rows) | 0;
    for (let c = 0; c < width; c++, offset++) {
      for (let from = c, to = offset; from < values.length; from += width, to += size)
        joined[to] = values[from];
    }
  }
  return joined;
}

/** Copies each row into a plain array. */
export function splitRows(matrix: Float64Array, width: number): number[][] {
  return Array.from({ length: matrix.length / width }, (_, i) => [...rowAt(matrix, width, i)]);
}

/** The squared Euclidean distance between row `i` of `a` and row `j` of `b`. */
export function squaredDistance(
  a: Float64Array,
  i: number,
  b: Float64Array,
  j: number,
  width: number,
): number {
  let sum = 0;
  for (let c = 0; c < width; c++) {
    const gap = a[i * width + c] - b[j * width + c];
    sum += gap * gap;
  }
  return sum;
}

/** Adds `part` to `total`, and returns `total`. */
export function addInto(total: Float64Array, part: Float64Array): Float64Array {
  for (let i = 0; i < total.length; i++) total[i] += part[i];
  return total;
}

/** Adds `factor` times the values of `from`, starting at `first`, to `to`. */
export function addScaled(to: Float64Array, from: Float64Array, factor: number, first = 0): void {
  for (let i = 0; i < to.length; i++) to[i] += factor * from[first + i];
}

/** The arithmetic mean, which is NaN for no values. */
export function meanOf(values: Float64Array): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
