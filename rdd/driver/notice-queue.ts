import { ancestry, type RddNode } from '../lineage/rdd-node.js';
import type { Notice } from '../wire/messages.js';
import type { LaunchCommand } from './remote-worker.js';

/**
 * Holds the notices of accepted attempts until a job that uses their node succeeds. That may be a
 * later job, which finds the partitions cached and so does not run the operator again.
 */
export class NoticeQueue {
  readonly #pending = new WeakMap<RddNode, (Notice & { partition: number })[]>();
  #count = 0;

  add({ steps }: LaunchCommand, notices: Notice[]): void {
    for (const notice of notices) {
      const step = steps.find((own) => own.kind === 'compute' && own.node.id === notice.node);
      if (step?.kind !== 'compute') continue;
      const queued = { ...notice, partition: step.partition };
      if (!this.#pending.get(step.node)?.push(queued)) this.#pending.set(step.node, [queued]);
      this.#count++;
    }
  }

  /** Delivers the notices of a job's lineage, in an order that does not depend on the tasks' timing. */
  deliver(root: RddNode): void {
    for (const node of this.#count > 0 ? ancestry(root) : []) {
      const due = this.#pending.get(node)?.sort((a, b) => a.partition - b.partition) ?? [];
      for (const { topic, text } of due) node.onNotice?.(topic, text);
      // If a listener throws, its notices stay, so that the next job fails as this one did.
      this.#pending.delete(node);
      this.#count -= due.length;
    }
  }
}
