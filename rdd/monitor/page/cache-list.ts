import { describeCallSite } from '../../closure/call-site.js';
import type { RddNode } from '../../lineage/rdd-node.js';
import type { CachedPartitions } from '../../wire/messages.js';
import type { CacheRow } from './client/page-state.js';
import { labelOf } from './rows.js';

/** The persisted RDDs of which the workers hold partitions, as each worker last reported them. */
export class CacheList {
  readonly #rdds = new Map<number, Omit<CacheRow, 'stored' | 'memory' | 'disk'>>();
  readonly #byWorker = new Map<number, CachedPartitions[]>();

  /** Remembers how to describe an RDD that a task computes, if it is persisted. */
  computing(node: RddNode): void {
    const { id, storage, partitions, callSite, operator } = node;
    if (!storage) return;
    this.#rdds.set(id, {
      label: labelOf(node),
      callSite: describeCallSite(callSite, operator),
      level: storage.level,
      partitions,
    });
  }

  released(node: number): void {
    this.#rdds.delete(node);
  }

  reported(worker: number, cached: CachedPartitions[]): void {
    if (cached.length > 0) this.#byWorker.set(worker, cached);
    else this.#byWorker.delete(worker);
  }

  /** Lists the largest first. */
  rows(): CacheRow[] {
    const rows = new Map<number, CacheRow>();
    for (const { node, partitions, memory, disk } of [...this.#byWorker.values()].flat()) {
      const rdd = this.#rdds.get(node);
      if (!rdd) continue;
      const row = rows.get(node) ?? { ...rdd, stored: 0, memory: 0, disk: 0 };
      rows.set(node, row);
      row.stored += partitions;
      row.memory += memory;
      row.disk += disk;
    }
    return [...rows.values()].sort((a, b) => b.memory + b.disk - a.memory - a.disk);
  }
}
