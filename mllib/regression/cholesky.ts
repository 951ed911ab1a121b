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

/** Four running sums, so that each addition need not wait for the last. */
export function dot(left: Float64Array, right: Float64Array, length = left.length): number {
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    a += left[i] * right[i];
    b += left[i + 1] * right[i + 1];
    c += left[i + 2] * right[i + 2];
    d += left[i + 3] * right[i + 3];
  }
  for (; i < length; i++) a += left[i] * right[i];
  return a + b + (c + d);
}
