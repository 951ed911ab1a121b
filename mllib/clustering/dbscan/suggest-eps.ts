import type { RDD } from '../../../rdd/index.js';
import { buildTree } from '../../kernels/kd-build.js';
import { kNearestPoints } from '../../kernels/kd-search.js';
import type { Points } from '../../neighbors/points.js';
import { type DbscanMetric, distanceOf, NORM_OF } from './metric.js';

/** Merges two sets of ascending lists of `k`, keeping the `k` smallest of each pair. */
export function mergeSmallest(a: Float64Array, b: Float64Array, k: number): Float64Array {
  const merged = new Float64Array(a.length);
  for (let first = 0; first < a.length; first += k) {
    for (let to = first, i = first, j = first; to < first + k; to++)
      merged[to] = a[i] <= b[j] ? a[i++] : b[j++];
  }
  return merged;
}

/** The point of an ascending curve that lies farthest below the line between its ends. */
function kneeOf(curve: number[]): number {
  const slope = (curve[curve.length - 1] - curve[0]) / Math.max(1, curve.length - 1);
  const depths = curve.map((value, i) => curve[0] + slope * i - value);
  return curve[depths.lastIndexOf(Math.max(...depths))];
}

/**
 * Returns the knee of the sampled points' distances to their `k`-th nearest point, themselves
 * included.
 */
export async function suggestEps(
  boxed: RDD<Points>,
  sample: Points,
  dims: number,
  metric: DbscanMetric,
  k: number,
): Promise<number> {
  const lists = await boxed
    .map(
      (points) =>
        kNearestPoints(buildTree(points, dims).tree, NORM_OF[metric], sample.values, k).distances,
    )
    .reduce((a, b) => mergeSmallest(a, b, k));
  // The top 1% is left out, because one outlier would pull the knee out to the other outliers.
  const curve = Array.from(sample.ids, (_, i) => distanceOf(metric, lists[i * k + k - 1]))
    .filter(Number.isFinite)
    .sort((a, b) => a - b)
    .slice(0, Math.ceil(sample.ids.length * 0.99));
  const eps = (curve.length > 0 && kneeOf(curve)) || Number.EPSILON;
  return metric === 'cosine' ? Math.min(eps, 0.999) : eps;
}
