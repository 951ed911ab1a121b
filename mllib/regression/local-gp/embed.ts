import type { Points } from '../../feature/inputs/points.js';
import { uniformAt } from '../../linalg/random.js';
import { metricOf } from './covariance.js';
import type { Ensemble } from './predictor.js';

/** Two random points of a unit cube of this many dimensions are 1 apart, in the mean square. */
const CATEGORY_DIMS = 6;

/** Coordinates in the learned space, row after row. */
export interface Embedded {
  dims: number;
  values: Float64Array;
}

/**
 * Places rows so that Euclidean distance is the learned metric; between categories, on average. The
 * last coordinate of every row is `height`.
 */
export function embed({ encoding, covariances }: Ensemble, points: Points, height = 0): Embedded {
  const { columns } = encoding;
  const { rows, features } = points;
  const scales = metricOf(covariances).map(Math.sqrt);
  const counts = columns.map(({ kind }) =>
    kind === 'category' ? CATEGORY_DIMS : +(kind !== 'clock'),
  );
  const dims = counts.reduce((total, count) => total + count, 1);
  const values = new Float64Array(rows * dims).fill(height);
  let axis = 0;
  for (const [j, count] of counts.entries()) {
    for (let k = 0; k < count; k++, axis++) {
      for (let row = 0; row < rows; row++) {
        const value = features[row * columns.length + j];
        values[row * dims + axis] = scales[j] * (count > 1 ? uniformAt(j, k, value) - 0.5 : value);
      }
    }
  }
  return { dims, values };
}
