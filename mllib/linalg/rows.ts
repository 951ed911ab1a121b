// Helpers for dense matrices that are stored in one Float64Array, in row-major order.

/** Joins rows, or blocks of rows, into one matrix. */
export function joinRows(rows: readonly ArrayLike<number>[]): Float64Array {
  const joined = new Float64Array(rows.reduce((length, row) => length + row.length, 0));
  let at = 0;
  for (const row of rows) {
    joined.set(row, at);
    at += row.length;
  }
  return joined;
}

/** Returns one row as a view, which shares the matrix's memory. */
export function rowAt(matrix: Float64Array, width: number, row: number): Float64Array {
  return matrix.subarray(row * width, (row + 1) * width);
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
