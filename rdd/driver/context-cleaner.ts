import type { RddNode } from '../lineage/rdd-node.js';
import { collectGarbage } from '../task/collect-garbage.js';

/**
 * A garbage collection is forced after this many bytes have been stored, or this many nodes have
 * stored something.
 */
const DUE = { bytes: 256 << 20, owners: 100 };
/** Collections that are forced here take at most this share of the driver's time. */
const TIME_SHARE = 0.05;

/**
 * Frees the shuffles and persisted RDDs that the program can no longer reach, like Spark's
 * ContextCleaner.
 */
export class ContextCleaner {
  readonly #registry: FinalizationRegistry<number>;
  readonly #watched = new WeakSet<RddNode>();
  #bytes = 0;
  #owners = 0;
  #notBefore = 0;

  constructor(release: (owner: number) => void) {
    this.#registry = new FinalizationRegistry(release);
  }

  /** Arranges for a node's blocks to be released once the node is garbage-collected. */
  watch(node: RddNode): void {
    if (this.#watched.has(node)) return;
    this.#watched.add(node);
    this.#registry.register(node, node.id);
    this.#owners++;
  }

  stored(bytes: number): void {
    this.#bytes += bytes;
  }

  /**
   * Forces a garbage collection if one is due. A driver allocates so little that V8 might otherwise
   * not collect before the workers' disks fill.
   */
  collectIfDue(): void {
    const now = performance.now();
    if ((this.#bytes < DUE.bytes && this.#owners < DUE.owners) || now < this.#notBefore) return;
    collectGarbage();
    this.#notBefore = now + (performance.now() - now) / TIME_SHARE;
    this.#bytes = this.#owners = 0;
  }
}
