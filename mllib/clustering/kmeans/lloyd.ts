import { nearestCentres } from '../../linalg/nearest.js';
import { joinRows, rowAt, squaredDistance } from '../../linalg/rows.js';
import { pickRows } from '../picks.js';
import type { Points } from '../points.js';
import { assignAll, Totals } from './totals.js';

/** A move this small, against the clusters' spread, is only rounding. */
export const ROUNDING = 1e-13;

/** Whether no centre moves farther than `tol` times the rows' typical distance from theirs. */
export function isSettled(totals: Totals, moved: Float64Array, tol: number): boolean {
  const { centres, width } = totals;
  const limit = (tol * tol * totals.cost) / totals.rows;
  for (let j = 0; j * width < centres.length; j++) {
    if (squaredDistance(centres, j, moved, j, width) > limit) return false;
  }
  return true;
}

export function farthestFirst(
  rows: Float64Array,
  centres: Float64Array,
  width: number,
): Float64Array {
  const { distances } = nearestCentres(rows, centres, width);
  return distances.map((distance) => (distance > 0 ? -distance : Infinity));
}

/** As in scikit-learn, an empty cluster takes over the row that lies farthest from its centre. */
async function nextCentres(points: Points, totals: Totals): Promise<Float64Array> {
  const { centres, width } = totals;
  const empty = totals.sizes.flatMap((size, j) => (size === 0 ? [j] : []));
  if (empty.length === 0) return totals.means();
  const far = await pickRows(points, empty.length, (rows) => farthestFirst(rows, centres, width));
  const { labels } = nearestCentres(joinRows(far), centres, width);
  const sums = totals.sums.slice();
  for (const [i, row] of far.entries()) {
    const donor = rowAt(sums, width + 2, labels[i]);
    for (let c = 0; c < width; c++) donor[c] -= row[c] - centres[labels[i] * width + c];
    donor[width]--;
  }
  const means = new Totals(centres, width, sums).means();
  for (const [i, row] of far.entries()) means.set(row, empty[i] * width);
  return means;
}

/** Lloyd's iterations. The totals are those of the final centres. */
export async function lloyd(
  points: Points,
  start: Totals,
  { maxIter, tol }: { maxIter: number; tol: number },
): Promise<{ totals: Totals; iterations: number }> {
  let totals = start;
  let iterations = 0;
  for (let settled = false; !settled && iterations < maxIter; ) {
    const centres = await nextCentres(points, totals);
    iterations++;
    if (isSettled(totals, centres, ROUNDING)) break;
    settled = isSettled(totals, centres, tol);
    totals = await assignAll(points, centres);
  }
  return { totals, iterations };
}
