import { availableParallelism, totalmem } from 'node:os';
import type { ResourceLimits } from 'node:worker_threads';
import type { TaskLimits } from '../task/task.js';
import type { WorkerSettings } from '../wire/messages.js';

const MiB = 1 << 20;

/** How a worker divides its memory. */
export interface Budget {
  cores: number;
  memory: number;
  /** For persisted partitions. */
  cache: number;
  /** For the fetched input of one attempt. */
  fetched: number;
  task: TaskLimits;
  thread: ResourceLimits & { maxYoungGenerationSizeMb: number };
}

export function budgetOf(settings: WorkerSettings): Budget {
  const cores =
    settings.cores ?? Math.max(1, Math.floor(availableParallelism() / settings.sharedBy));
  const installed = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const memory = settings.memory ?? Math.floor(installed / 2 / settings.sharedBy);
  const share = memory / cores;
  return {
    cores,
    memory,
    cache: 0.4 * memory,
    fetched: 0.1 * share,
    task: { working: 0.4 * share, cached: 0.4 * share },
    thread: {
      // Sizes are estimates and garbage needs room, so the heap may hold more than an operator does.
      maxOldGenerationSizeMb: Math.ceil(Math.max(192, share / MiB)),
      // Three semi-spaces of 8 or 16 MB. Larger ones made no workload faster.
      maxYoungGenerationSizeMb: share < 384 * MiB ? 24 : 48,
      // Only address space until it is used. Long chains of mapPartitions nest their iterators.
      stackSizeMb: 64,
    },
  };
}
