// Every metric becomes a norm of the k-d tree, and eps a radius in that norm.
import type { Norm } from '../../kernels/kd-search.js';
import { unitVectors } from '../../neighbors/points.js';

/** The distance that DBSCAN uses. `cosine` is 1 minus the cosine of the angle. */
export type DbscanMetric = 'euclidean' | 'manhattan' | 'chebyshev' | 'cosine';

/** The k-d tree's norm that computes each metric. */
export const NORM_OF: Record<DbscanMetric, Norm> = {
  euclidean: 'squares',
  manhattan: 'sum',
  chebyshev: 'largest',
  cosine: 'squares',
};

/** The neighbourhood within eps of a point, as a radius in one of the k-d tree's norms. */
export interface Ball {
  norm: Norm;
  radius: number;
  /** No neighbour differs from the point by this much along any axis. */
  margin: number;
}

function nextUp(value: number): number {
  const cell = Float64Array.of(value);
  new BigInt64Array(cell.buffer)[0]++;
  return cell[0];
}

/** The largest number whose square root is at most `eps`. It can lie above `eps * eps`. */
function largestSquare(eps: number): number {
  let square = Math.min(eps * eps, Number.MAX_VALUE);
  while (Math.sqrt(nextUp(square)) <= eps) square = nextUp(square);
  return square;
}

function radiusOf(metric: DbscanMetric, eps: number): number {
  if (metric === 'euclidean') return largestSquare(eps);
  // Between unit vectors, which are rounded, the squared distance is twice the cosine distance.
  return metric === 'cosine' ? 2 * eps * (1 + 1e-13) : eps;
}

/** Converts a metric and eps to a radius, so that a distance of exactly eps lies within it. */
export function ballOf(metric: DbscanMetric, eps: number): Ball {
  const norm = NORM_OF[metric];
  const radius = radiusOf(metric, eps);
  // The margin allows for rounding, and for gaps whose squares underflow.
  return {
    norm,
    radius,
    margin: (norm === 'squares' ? Math.sqrt(radius) : radius) * (1 + 1e-9) + 1e-150,
  };
}

/** Converts a value of the metric's norm back to a distance in the metric. */
export function distanceOf(metric: DbscanMetric, value: number): number {
  if (metric === 'euclidean') return Math.sqrt(value);
  return metric === 'cosine' ? value / 2 : value;
}

/**
 * Returns the vectors that the norm applies to: unit vectors under the cosine, where a zero vector
 * becomes NaN, and otherwise the same vectors.
 */
export function embed(metric: DbscanMetric, values: Float64Array, dims: number): Float64Array {
  return metric === 'cosine' ? unitVectors(values, dims) : values;
}
