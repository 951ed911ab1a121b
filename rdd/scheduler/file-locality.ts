import type { Placement } from '../lineage/rdd-node.js';
import type { PlanStep } from './plan.js';

/** The oldest entries are forgotten beyond this many, which only costs a fetch from a peer. */
const MAX_ENTRIES = 100_000;

function placementsOf(steps: readonly PlanStep<unknown>[]): Placement[] {
  return steps.flatMap((step) => (step.kind === 'inline' && step.placement) || []);
}

/** Returns the host on which a task must run because its files are there, if there is one. */
export function requiredHost(steps: readonly PlanStep<unknown>[]): string | undefined {
  for (const step of steps) {
    if (step.kind === 'inline' && step.placement && 'host' in step.placement)
      return step.placement.host;
  }
  return undefined;
}

/** Remembers which worker last read each partition of the driver's files, and so has it cached. */
export class FileLocality {
  readonly #cachingWorkers = new Set<number>();
  readonly #lastReaders = new Map<number, number>();

  addWorker(worker: number): void {
    this.#cachingWorkers.add(worker);
  }

  /** Records that a worker has run a task with these steps. */
  record(steps: readonly PlanStep<unknown>[], worker: number): void {
    if (!this.#cachingWorkers.has(worker)) return;
    for (const placement of placementsOf(steps))
      if ('cacheKey' in placement) this.#lastReaders.set(placement.cacheKey, worker);
    for (const key of this.#lastReaders.keys()) {
      if (this.#lastReaders.size <= MAX_ENTRIES) break;
      this.#lastReaders.delete(key);
    }
  }

  /** Returns the worker that has most likely cached the files of a task with these steps. */
  preferredWorker(steps: readonly PlanStep<unknown>[]): number | undefined {
    if (this.#lastReaders.size === 0) return undefined;
    const [placement] = placementsOf(steps);
    return placement && 'cacheKey' in placement
      ? this.#lastReaders.get(placement.cacheKey)
      : undefined;
  }
}
