// k-means|| (Bahmani et al., 2012). Each round draws a fixed number of rows, so it needs no pass
// of its own for the total cost.
import { nearestCentres } from '../../linalg/nearest.js';
import { Random } from '../../linalg/random.js';
import { joinRows } from '../../linalg/rows.js';
import { noRows } from '../../pipeline/columns.js';
import { pickRows, raceKeys, sampleRows } from '../picks.js';
import type { Points } from '../points.js';
import { clusterLocally } from './local.js';
import { assignAll } from './totals.js';

const ROUNDS = 2;
/** For a small k, 2k rows a round would sketch the table too coarsely. */
const FEWEST_DRAWS = 32;

/** The candidates and `count` more, drawn in proportion to their squared distance from those. */
async function drawMore(
  points: Points,
  candidates: Float64Array,
  count: number,
  seed: number,
): Promise<Float64Array> {
  const { width } = points;
  const drawn = await pickRows(points, count, (rows, partition, first) =>
    raceKeys(nearestCentres(rows, candidates, width).distances, seed, partition, first),
  );
  return joinRows([candidates, ...drawn]);
}

/** `k` distinct centres, or as many as there are distinct rows. It usually costs four passes. */
export async function chooseStart(
  owner: string,
  points: Points,
  k: number,
  seed: number,
): Promise<Float64Array> {
  const random = new Random(seed);
  let candidates = joinRows(await sampleRows(points, 1, random.uint32()));
  if (candidates.length === 0) throw noRows(owner);
  for (let round = 1; ; round++) {
    candidates = await drawMore(points, candidates, Math.max(2 * k, FEWEST_DRAWS), random.uint32());
    if (round < ROUNDS) continue;
    const totals = await assignAll(points, candidates);
    const weights = Float64Array.from(totals.sizes);
    // Copies of one row may fill a round, so rounds go on until enough candidates differ.
    if (totals.cost > 0 && weights.filter((weight) => weight > 0).length < k) continue;
    // The mean of a candidate's rows stands for them better than the candidate does.
    return clusterLocally({ rows: totals.means(), weights, width: points.width }, k, random);
  }
}
