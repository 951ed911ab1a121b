// k-means|| (Bahmani et al., 2012). Each round draws a fixed number of rows, so it needs no pass
// of its own for the total cost.

import { noRows } from '../../core/numeric-columns.js';
import { nearestCentres } from '../../kernels/nearest.js';
import { Random } from '../../linalg/random.js';
import { joinRows } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import { sampleRows, takeLowest, toSamplingKeys } from '../common/sampling.js';
import { assignRows } from './centre-stats.js';
import { localKMeans } from './local-kmeans.js';

const ROUNDS = 2;
/** For a small k, 2k rows a round would sketch the table too coarsely. */
const MIN_DRAWS = 32;

/** Adds `count` candidates, drawn in proportion to their squared distance from the present ones. */
async function drawMore(
  points: RowMatrix,
  candidates: Float64Array,
  count: number,
  seed: number,
): Promise<Float64Array> {
  const { width } = points;
  const drawn = await takeLowest(points, count, (rows, partition, first) =>
    toSamplingKeys(nearestCentres(rows, candidates, width).distances, seed, partition, first),
  );
  return joinRows([candidates, ...drawn]);
}

/**
 * Chooses `k` distinct initial centres, or as many as there are distinct rows. It usually costs
 * four passes.
 */
export async function initKMeansParallel(
  owner: string,
  points: RowMatrix,
  k: number,
  seed: number,
): Promise<Float64Array> {
  const random = new Random(seed);
  let candidates = joinRows(await sampleRows(points, 1, random.uint32()));
  if (candidates.length === 0) throw noRows(owner);
  for (let round = 1; ; round++) {
    candidates = await drawMore(points, candidates, Math.max(2 * k, MIN_DRAWS), random.uint32());
    if (round < ROUNDS) continue;
    const stats = await assignRows(points, candidates);
    const weights = Float64Array.from(stats.sizes);
    // Copies of one row may fill a round, so rounds go on until enough candidates differ.
    if (stats.cost > 0 && weights.filter((weight) => weight > 0).length < k) continue;
    // The mean of a candidate's rows stands for them better than the candidate does.
    return localKMeans({ rows: stats.means(), weights, width: points.width }, k, random);
  }
}
