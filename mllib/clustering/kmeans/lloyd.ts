import { CacheScope } from '../../core/cache-scope.js';
import { nearestCentres } from '../../kernels/nearest.js';
import { joinRows, rowAt, squaredDistance } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import { takeLowest } from '../common/sampling.js';
import { CentreStats } from './centre-stats.js';
import { reassigner } from './reassign.js';

/** A move this small, relative to the clusters' spread, is only rounding error. */
export const ROUNDING = 1e-13;

/**
 * Whether no centre moves farther than `tol` times the rows' root-mean-square distance from their
 * centres.
 */
export function hasConverged(stats: CentreStats, moved: Float64Array, tol: number): boolean {
  const { centres, width } = stats;
  const limit = (tol * tol * stats.cost) / stats.rows;
  for (let j = 0; j * width < centres.length; j++) {
    if (squaredDistance(centres, j, moved, j, width) > limit) return false;
  }
  return true;
}

/** Gives the lowest keys to the rows farthest from their centres, and Infinity to those on one. */
export function farthestFirst(
  rows: Float64Array,
  centres: Float64Array,
  width: number,
): Float64Array {
  const { distances } = nearestCentres(rows, centres, width);
  return distances.map((distance) => (distance > 0 ? -distance : Infinity));
}

/** As in scikit-learn, an empty cluster takes over the row that lies farthest from its centre. */
async function nextCentres(points: RowMatrix, stats: CentreStats): Promise<Float64Array> {
  const { centres, width } = stats;
  const empty = stats.sizes.flatMap((size, j) => (size === 0 ? [j] : []));
  if (empty.length === 0) return stats.means();
  const far = await takeLowest(points, empty.length, (rows) => farthestFirst(rows, centres, width));
  const { labels } = nearestCentres(joinRows(far), centres, width);
  const sums = stats.sums.slice();
  for (const [i, row] of far.entries()) {
    const donor = rowAt(sums, width + 2, labels[i]);
    for (let c = 0; c < width; c++) donor[c] -= row[c] - centres[labels[i] * width + c];
    donor[width]--;
  }
  const means = new CentreStats(centres, width, sums).means();
  for (const [i, row] of far.entries()) means.set(row, empty[i] * width);
  return means;
}

/** Runs Lloyd's iterations. The statistics that it returns are those of the final centres. */
export async function lloyd(
  points: RowMatrix,
  start: CentreStats,
  { maxIter, tol }: { maxIter: number; tol: number },
): Promise<{ stats: CentreStats; iterations: number }> {
  using scope = new CacheScope();
  const reassign = reassigner(points, start, scope);
  let stats = start;
  let iterations = 0;
  for (let converged = false; !converged && iterations < maxIter; ) {
    const centres = await nextCentres(points, stats);
    iterations++;
    if (hasConverged(stats, centres, ROUNDING)) break;
    converged = hasConverged(stats, centres, tol);
    stats = await reassign(centres);
  }
  return { stats, iterations };
}
