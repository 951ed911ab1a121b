// The eigenvectors of a symmetric matrix, by the symmetric QR algorithm: Golub and Van Loan, Matrix
// Computations, section 8.3.
import { dot } from './dot.js';
import { addScaled } from './rows.js';

/** Makes `matrix` tridiagonal by Householder reflections, and applies them to the rows of `basis`. */
function tridiagonalize(matrix: Float64Array[], basis: Float64Array[]): void {
  for (let last = matrix.length - 1; last > 1; last--) {
    const normal = matrix[last].slice(0, last);
    const length = Math.sqrt(dot(normal, normal)) * (normal[last - 1] < 0 ? -1 : 1);
    // The largest value of the matrix is 1, so a row this short is rounding error.
    if (Math.abs(length) < Number.EPSILON ** 2) continue;
    matrix[last][last - 1] = -length;
    normal[last - 1] += length;
    const factor = 2 / dot(normal, normal);
    const image = normal.map((_, i) => factor * dot(normal, matrix[i]));
    addScaled(image, normal, (-factor * dot(image, normal)) / 2);
    const shadow = new Float64Array(matrix.length);
    for (let i = 0; i < last; i++) {
      addScaled(matrix[i].subarray(0, last), image, -normal[i]);
      addScaled(matrix[i].subarray(0, last), normal, -image[i]);
      addScaled(shadow, basis[i], normal[i]);
    }
    for (let i = 0; i < last; i++) addScaled(basis[i], shadow, -factor * normal[i]);
  }
}

function rotate(a: Float64Array, b: Float64Array, cos: number, sin: number): void {
  for (let i = 0; i < a.length; i++) {
    const first = a[i];
    a[i] = cos * first + sin * b[i];
    b[i] = cos * b[i] - sin * first;
  }
}

/** One implicit QR step with Wilkinson's shift, on rows `first` to `last`. `off[i]` joins i to i + 1. */
function qrStep(
  diagonal: Float64Array,
  off: Float64Array,
  basis: Float64Array[],
  first: number,
  last: number,
): void {
  const half = (diagonal[last - 1] - diagonal[last]) / 2;
  const root = Math.hypot(half, off[last - 1]) * (half < 0 ? -1 : 1);
  let x = diagonal[first] - diagonal[last] + off[last - 1] ** 2 / (half + root);
  let bulge = off[first];
  for (let i = first; i < last; i++) {
    const length = Math.hypot(x, bulge);
    const [cos, sin] = length > 0 ? [x / length, bulge / length] : [1, 0];
    if (i > first) off[i - 1] = length;
    const gap = diagonal[i + 1] - diagonal[i];
    const moved = sin * (sin * gap + 2 * cos * off[i]);
    diagonal[i] += moved;
    diagonal[i + 1] -= moved;
    off[i] = cos * sin * gap + (cos * cos - sin * sin) * off[i];
    x = off[i];
    bulge = sin * off[i + 1];
    off[i + 1] *= cos;
    rotate(basis[i], basis[i + 1], cos, sin);
  }
}

/** The eigenvalues, largest first, each with its eigenvector of length 1. It costs O(size³). */
export function symmetricEigen(
  given: readonly Float64Array[],
): { value: number; vector: Float64Array }[] {
  const scale =
    given.reduce((most, row) => row.reduce((a, x) => Math.max(a, Math.abs(x)), most), 0) || 1;
  const matrix = given.map((row) => row.map((x) => x / scale));
  const basis = given.map((row, i) => row.map((_, j) => Number(i === j)));
  tridiagonalize(matrix, basis);
  const diagonal = Float64Array.from(matrix, (row, i) => row[i]);
  const off = diagonal.map((_, i) => matrix[i + 1]?.[i] ?? 0);
  const isJoined = (i: number): boolean =>
    Math.abs(off[i]) >
    Number.EPSILON * (Math.abs(diagonal[i]) + Math.abs(diagonal[i + 1]) + Number.EPSILON);
  for (let last = matrix.length - 1; last > 0; ) {
    let first = last;
    while (first > 0 && isJoined(first - 1)) first--;
    if (first < last) qrStep(diagonal, off, basis, first, last);
    else last--;
  }
  return basis
    .map((vector, i) => ({ value: diagonal[i] * scale, vector }))
    .sort((a, b) => b.value - a.value);
}
