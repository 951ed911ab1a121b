import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

/**
 * Chooses up to `k` distinct rows by greedy k-means++, and returns their indices. `random` gives
 * uniform numbers in [0, 1). Costs O(rows · width · k log k).
 */
export function kMeansPlusPlus(
  rows: Float64Array,
  weights: Float64Array,
  width: number,
  k: number,
  random: { next(): number },
): Int32Array {
  const kernel = loadKernel<Routines<'seed'>>(compiled.seeding);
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
  return new Int32Array(kernel.buffer, chosenAt, found).slice();
}
