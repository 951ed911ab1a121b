import { Random } from './random.js';
import { addScaled } from './rows.js';

const ITERATIONS = 100;

const dot = (a: Float64Array, b: Float64Array): number =>
  a.reduce((sum, x, i) => sum + x * b[i], 0);

/** The direction of greatest variance, by power iteration, which never forms the covariance. */
function mainAxis(rows: Float64Array[], random: Random): Float64Array {
  let axis = rows[0].map(() => random.normal());
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const next = new Float64Array(axis.length);
    for (const row of rows) addScaled(next, row, dot(row, axis));
    const length = next.reduce((sum, x) => Math.hypot(sum, x), 0) || 1;
    const before = axis;
    axis = next.map((x) => x / length);
    if (iteration > 0 && dot(axis, before) > 1 - 1e-9) break;
  }
  return axis;
}

/**
 * Returns the rows' coordinates on their first two principal axes, and each axis's share of the
 * variance.
 */
export function projectOntoPlane(
  rows: readonly Float64Array[],
): { coordinates: number[]; share: number }[] {
  const mean = new Float64Array(rows[0].length);
  for (const row of rows) addScaled(mean, row, 1 / rows.length);
  const left = rows.map((row) => row.map((x, c) => x - mean[c]));
  const total = left.reduce((sum, row) => sum + dot(row, row), 0) || 1;
  return [0, 1].map((stream) => {
    const axis = mainAxis(left, new Random(stream));
    const coordinates = left.map((row) => dot(row, axis));
    for (const [i, row] of left.entries()) addScaled(row, axis, -coordinates[i]);
    return { coordinates, share: coordinates.reduce((sum, x) => sum + x * x, 0) / total };
  });
}
