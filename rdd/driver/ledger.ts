import { addToAccumulator } from '../api/accumulator.js';
import { decodeBatch } from '../codec/batch.js';
import type { Node } from '../scheduler/lineage.js';
import { aligned } from '../task/block.js';
import type { AccumulatorUpdate } from '../wire/messages.js';
import type { Launch } from './remote-worker.js';

/** Counts what tasks add to accumulators: once per stored partition, however often it is made. */
export class Ledger {
  readonly #counted = new WeakMap<Node, Set<number>>();
  #pending: AccumulatorUpdate[] = [];

  /** Takes the updates of an accepted attempt. A hidden job counts only for what it stores. */
  record({ steps }: Launch, updates: AccumulatorUpdate[], isHidden: boolean): void {
    if (updates.length === 0) return;
    const fresh = new Set<string>();
    for (const step of steps) {
      if (step.kind !== 'compute') continue;
      const { node, partition } = step;
      if (node.storage || node.writesShuffle) {
        const counted = this.#counted.get(node) ?? new Set();
        if (counted.has(partition)) continue;
        this.#counted.set(node, counted.add(partition));
      } else if (isHidden) continue;
      fresh.add(`${node.id}:${partition}`);
    }
    for (const update of updates)
      if (fresh.has(`${update.node}:${update.partition}`)) this.#pending.push(update);
  }

  /** Applies them in an order that does not depend on which task ended first. */
  settle(): void {
    const updates = this.#pending.sort((a, b) => a.node - b.node || a.partition - b.partition);
    this.#pending = [];
    for (const { accumulator, terms } of updates)
      addToAccumulator(accumulator, decodeBatch(aligned(terms))[0]);
  }
}
