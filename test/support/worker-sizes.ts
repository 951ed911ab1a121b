import { hostname } from 'node:os';
import { resourceLimits } from 'node:worker_threads';

/**
 * Each worker's threads, and the heap limit that its tasks see: a thread's share of the budget, if
 * that is above 192 MiB. The workers must be idle, so that each thread gets one task.
 */
export async function workerSizes(sc) {
  const threads = sc.workers.reduce((sum, { cores }) => sum + cores, 0);
  const seen = await sc
    .range(0, threads, 1, threads)
    .map(() => [`${hostname()} ${process.pid}`, resourceLimits.maxOldGenerationSizeMb])
    .collect();
  const tasksOf = (worker) => seen.filter(([other]) => other === worker).length;
  return [...new Map(seen)].map(([worker, heap]) => `${tasksOf(worker)} x ${heap} MiB`).sort();
}
