import { addToAccumulator } from '../api/accumulator.js';
import { decodeBatch } from '../codec/batch.js';
import { ancestry, type Node } from '../scheduler/lineage.js';
import { aligned } from '../task/block.js';
import type { AccumulatorUpdate } from '../wire/messages.js';
import type { Launch } from './remote-worker.js';

interface Entry {
  update: AccumulatorUpdate;
  /** The one job that it belongs to. A stored partition has none: it serves every job that reads it. */
  job: number | undefined;
}

/** Counts what tasks add to accumulators: once per stored partition, however often it is made. */
export class Ledger {
  readonly #counted = new WeakMap<Node, Set<number>>();
  #pending: Entry[] = [];

  /** Takes the updates of an accepted attempt. A hidden job counts only for what it stores. */
  record({ attempt, steps }: Launch, updates: AccumulatorUpdate[], isHidden: boolean): void {
    if (updates.length === 0) return;
    const fresh = new Map<string, Entry['job']>();
    for (const step of steps) {
      if (step.kind !== 'compute') continue;
      const { node, partition } = step;
      const isStored = node.storage !== undefined || node.writesShuffle;
      if (isStored) {
        const counted = this.#counted.get(node) ?? new Set();
        if (counted.has(partition)) continue;
        this.#counted.set(node, counted.add(partition));
      } else if (isHidden) continue;
      fresh.set(`${node.id}:${partition}`, isStored ? undefined : attempt.job);
    }
    for (const update of updates) {
      const key = `${update.node}:${update.partition}`;
      if (fresh.has(key)) this.#pending.push({ update, job: fresh.get(key) });
    }
  }

  /**
   * Applies the updates of a job that has ended, in an order that does not depend on which task
   * ended first. Those of other jobs wait, as some of their partitions may still be missing.
   */
  settle(ended: number, root: Node, areOthersRunning: boolean): void {
    if (this.#pending.length === 0) return;
    const lineage = new Set(areOthersRunning ? ancestry(root).map(({ id }) => id) : []);
    const isDue = ({ update, job }: Entry): boolean =>
      !areOthersRunning || (job === undefined ? lineage.has(update.node) : job === ended);
    const due = this.#pending.filter(isDue).map(({ update }) => update);
    this.#pending = this.#pending.filter((entry) => !isDue(entry));
    due.sort((a, b) => a.node - b.node || a.partition - b.partition);
    for (const { accumulator, terms } of due)
      addToAccumulator(accumulator, decodeBatch(aligned(terms))[0]);
  }
}
