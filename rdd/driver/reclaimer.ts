import type { Node } from '../scheduler/lineage.js';
import { collectGarbage } from '../task/collect-garbage.js';

/** A collection is due after this much has been stored, or this many RDDs have stored something. */
const DUE = { bytes: 256 << 20, owners: 100 };
/** Collections that are forced here take at most this share of the driver's time. */
const TIME_SHARE = 0.05;

/** Finds the shuffles and persisted RDDs that the program can no longer reach. */
export class Reclaimer {
  readonly #registry: FinalizationRegistry<number>;
  readonly #watched = new WeakSet<Node>();
  #bytes = 0;
  #owners = 0;
  #notBefore = 0;

  constructor(release: (owner: number) => void) {
    this.#registry = new FinalizationRegistry(release);
  }

  watch(node: Node): void {
    if (this.#watched.has(node)) return;
    this.#watched.add(node);
    this.#registry.register(node, node.id);
    this.#owners++;
  }

  stored(bytes: number): void {
    this.#bytes += bytes;
  }

  /** A driver allocates so little that V8 alone might not collect before the workers' disks fill. */
  collectIfDue(): void {
    const now = performance.now();
    if ((this.#bytes < DUE.bytes && this.#owners < DUE.owners) || now < this.#notBefore) return;
    collectGarbage();
    this.#notBefore = now + (performance.now() - now) / TIME_SHARE;
    this.#bytes = this.#owners = 0;
  }
}
