import { type Resources, readLimits, shareOf } from './limits.js';

/**
 * The budget that each task thread needs. Twice this holds the thread's smallest heap, its young
 * generation and its code.
 */
const BUDGET_PER_THREAD = 128 * 2 ** 20;

/** A worker's task threads and its memory budget, as far as the user has set them. */
export type WantedSize = Partial<Resources>;

/**
 * Fills in a worker's threads and budget from its share of a host. The budget is half the memory,
 * which leaves the rest for the tasks' heaps, and there are no more threads than it can hold.
 */
export function sizeWorker(share: Resources, wanted: WantedSize = {}): Resources {
  const memory = wanted.memory ?? Math.floor(share.memory / 2);
  const threads = Math.max(1, Math.floor(memory / BUDGET_PER_THREAD));
  return { cores: wanted.cores ?? Math.min(share.cores, threads), memory };
}

/** Sizes one of `workers` workers on this machine, which inherit the limits of this process. */
export function sizeLocalWorker(workers: number, wanted: WantedSize): Resources {
  const share = shareOf(readLimits(), () => workers);
  return sizeWorker(share, wanted);
}
