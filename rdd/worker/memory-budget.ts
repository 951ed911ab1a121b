import type { ResourceLimits } from 'node:worker_threads';
import type { TaskLimits } from '../task/task.js';
import type { WorkerSettings } from '../wire/messages.js';

const MiB = 1 << 20;

/** How a worker divides its memory. Sizes are in bytes, except in `thread`. */
export interface MemoryBudget {
  cores: number;
  memory: number;
  /** The memory for all the persisted partitions on the worker. */
  cache: number;
  /** The memory for the fetched input of one attempt. */
  fetched: number;
  task: TaskLimits;
  thread: ResourceLimits & { maxOldGenerationSizeMb: number; maxYoungGenerationSizeMb: number };
}

/** Divides a worker's budget among its cache and its threads. */
export function budgetOf({ cores, memory }: WorkerSettings): MemoryBudget {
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
      // The young generation is three semi-spaces of 8 or 16 MB. Larger ones made no workload
      // faster.
      maxYoungGenerationSizeMb: share < 384 * MiB ? 24 : 48,
      // Long chains of mapPartitions nest their iterators deeply. Unused stack costs only address
      // space.
      stackSizeMb: 64,
    },
  };
}
