// k-means on a few weighted points in the driver, to choose where the distributed run starts.
import { loadKernel } from '../../kernels/load.js';
import { addToNearest } from '../../linalg/nearest.js';
import type { Random } from '../../linalg/random.js';
import { joinRows, rowAt } from '../../linalg/rows.js';
import { isSettled } from './lloyd.js';
import { Totals } from './totals.js';

export interface WeightedPoints {
  rows: Float64Array;
  weights: Float64Array;
  width: number;
}

const ITERATIONS = 20;
const TOLERANCE = 1e-3;

/** Greedy k-means++: up to `k` distinct points. */
function seedCentres(points: WeightedPoints, k: number, random: Random): Float64Array {
  const { rows, weights, width } = points;
  const kernel = loadKernel<{ seed(...args: number[]): number }>('seeding');
  const count = Math.ceil(weights.length / 8) * 8;
  const trials = 2 + Math.floor(Math.log(k));
  const [tilesAt, weightsAt, uniformsAt, scratchAt, chosenAt] = kernel.layout(
    count * width * 8,
    count * 8,
    k * trials * 8,
    count * 24,
    k * 4,
  );
  const memory = new Float64Array(kernel.buffer).fill(0, tilesAt / 8, uniformsAt / 8);
  for (let i = 0; i < weights.length; i++) {
    const at = tilesAt / 8 + (i >> 3) * width * 8 + (i & 7);
    for (let c = 0; c < width; c++) memory[at + c * 8] = rows[i * width + c];
  }
  memory.set(weights, weightsAt / 8);
  for (let i = 0; i < k * trials; i++) memory[uniformsAt / 8 + i] = random.next();
  const { seed } = kernel.exports;
  const found = seed(tilesAt, count, width, weightsAt, k, trials, uniformsAt, scratchAt, chosenAt);
  const chosen = new Int32Array(kernel.buffer, chosenAt, found);
  return joinRows(Array.from(chosen, (i) => rowAt(rows, width, i)));
}

function refine({ rows, weights, width }: WeightedPoints, start: Float64Array): Totals {
  for (let centres = start, iteration = 1; ; iteration++) {
    const totals = new Totals(centres, width);
    addToNearest(rows, centres, width, totals.sums, weights);
    centres = totals.means();
    if (iteration === ITERATIONS || isSettled(totals, centres, TOLERANCE)) return totals;
  }
}

/** Up to `k` centres: the cheapest of some runs, since few centres fall into poor optima most. */
export function clusterLocally(points: WeightedPoints, k: number, random: Random): Float64Array {
  const runs = Array.from({ length: Math.min(5, Math.ceil(40 / k)) }, () =>
    refine(points, seedCentres(points, k, random)),
  );
  return runs.reduce((best, run) => (run.cost < best.cost ? run : best)).centres;
}
