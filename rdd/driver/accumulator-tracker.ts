import { decodeBatch } from '../codec/batch.js';
import { ancestry, type RddNode } from '../lineage/rdd-node.js';
import type { AccumulatorUpdate } from '../wire/messages.js';
import type { LaunchCommand } from './remote-worker.js';

/** Adds a task's term to the driver's accumulator with this id. */
export type AddToAccumulator = (id: number, term: unknown) => void;

interface PendingUpdate {
  update: AccumulatorUpdate;
  /**
   * The job that the update belongs to. It is undefined for a stored partition, which serves every
   * job that reads it.
   */
  job: number | undefined;
}

/**
 * Applies the tasks' accumulator updates, once for each stored partition however often that is
 * recomputed.
 */
export class AccumulatorTracker {
  readonly #counted = new WeakMap<RddNode, Set<number>>();
  readonly #addToAccumulator: AddToAccumulator;
  #pending: PendingUpdate[] = [];

  constructor(addToAccumulator: AddToAccumulator) {
    this.#addToAccumulator = addToAccumulator;
  }

  /**
   * Queues the updates of an accepted attempt. Of a hidden job, only the updates of stored
   * partitions count.
   */
  record({ attempt, steps }: LaunchCommand, updates: AccumulatorUpdate[], isHidden: boolean): void {
    if (updates.length === 0) return;
    const countable = new Map<string, PendingUpdate['job']>();
    for (const step of steps) {
      if (step.kind !== 'compute') continue;
      const { node, partition } = step;
      const isStored = node.storage !== undefined || node.writesShuffle;
      if (isStored) {
        const counted = this.#counted.get(node) ?? new Set();
        if (counted.has(partition)) continue;
        this.#counted.set(node, counted.add(partition));
      } else if (isHidden) continue;
      countable.set(`${node.id}:${partition}`, isStored ? undefined : attempt.job);
    }
    for (const update of updates) {
      const key = `${update.node}:${update.partition}`;
      if (countable.has(key)) this.#pending.push({ update, job: countable.get(key) });
    }
  }

  /**
   * Applies the updates of a job that has ended, in an order that does not depend on which task
   * ended first. Those of other jobs wait, as some of their partitions may still be missing.
   */
  applyUpdates(ended: number, root: RddNode, areOthersRunning: boolean): void {
    if (this.#pending.length === 0) return;
    const lineage = new Set(areOthersRunning ? ancestry(root).map(({ id }) => id) : []);
    const isDue = ({ update, job }: PendingUpdate): boolean =>
      !areOthersRunning || (job === undefined ? lineage.has(update.node) : job === ended);
    const due = this.#pending.filter(isDue).map(({ update }) => update);
    this.#pending = this.#pending.filter((entry) => !isDue(entry));
    due.sort((a, b) => a.node - b.node || a.partition - b.partition);
    for (const { accumulator, terms } of due)
      this.#addToAccumulator(accumulator, decodeBatch(terms)[0]);
  }
}
