// k-means on a few weighted points in the driver, to choose where the distributed run starts.

import { addToNearest } from '../../kernels/nearest.js';
import { kMeansPlusPlus } from '../../kernels/seeding.js';
import type { Random } from '../../linalg/random.js';
import { takeVectors } from '../../linalg/rows.js';
import { CentreStats } from './centre-stats.js';
import { hasConverged } from './lloyd.js';

/** A small row-major matrix on the driver, with a weight for each row. */
export interface WeightedPoints {
  rows: Float64Array;
  weights: Float64Array;
  width: number;
}

const ITERATIONS = 20;
const TOLERANCE = 1e-3;

function refine({ rows, weights, width }: WeightedPoints, start: Float64Array): CentreStats {
  for (let centres = start, iteration = 1; ; iteration++) {
    const stats = new CentreStats(centres, width);
    addToNearest(rows, centres, width, stats.sums, weights);
    centres = stats.means();
    if (iteration === ITERATIONS || hasConverged(stats, centres, TOLERANCE)) return stats;
  }
}

/**
 * Finds up to `k` centres. It keeps the best of several runs when `k` is small, because such runs
 * end in a poor local optimum most often.
 */
export function localKMeans(points: WeightedPoints, k: number, random: Random): Float64Array {
  const { rows, weights, width } = points;
  const runs = Array.from({ length: Math.min(5, Math.ceil(40 / k)) }, () =>
    refine(points, takeVectors(rows, width, kMeansPlusPlus(rows, weights, width, k, random))),
  );
  return runs.reduce((best, run) => (run.cost < best.cost ? run : best)).centres;
}
