import type { BlockRef } from './events.js';

interface Owner {
  blocks: (BlockRef | undefined)[];
  stored: number;
  /** The complete list as last handed out. */
  snapshot: readonly BlockRef[] | undefined;
}

/** Where each shuffle output and persisted partition is. Knows ids only, so lineage can be freed. */
export class Locations {
  readonly #owners = new Map<number, Owner>();

  get isEmpty(): boolean {
    return this.#owners.size === 0;
  }

  find(owner: number, partition: number): BlockRef | undefined {
    return this.#owners.get(owner)?.blocks[partition];
  }

  /** All of an owner's blocks in partition order, or undefined while one is missing. */
  all(owner: number, partitions: number): readonly BlockRef[] | undefined {
    if (partitions === 0) return [];
    const entry = this.#owners.get(owner);
    if (entry?.stored !== partitions) return undefined;
    entry.snapshot ??= entry.blocks.slice() as BlockRef[];
    return entry.snapshot;
  }

  /** Returns false when the partition already has a block. */
  add(block: BlockRef): boolean {
    const entry = this.#owners.get(block.owner) ?? { blocks: [], stored: 0, snapshot: undefined };
    this.#owners.set(block.owner, entry);
    if (entry.blocks[block.partition]) return false;
    entry.blocks[block.partition] = block;
    entry.stored++;
    return true;
  }

  /** Returns false when this copy was not the current one. */
  remove({ owner, partition, attempt }: BlockRef): boolean {
    const entry = this.#owners.get(owner);
    if (entry?.blocks[partition]?.attempt !== attempt) return false;
    entry.blocks[partition] = undefined;
    entry.stored--;
    entry.snapshot = undefined;
    return true;
  }

  /** Forgets and returns everything that a worker held. */
  removeWorker(worker: number): BlockRef[] {
    const held = [...this.#owners.values()].flatMap(({ blocks }) =>
      blocks.filter((block): block is BlockRef => block?.worker === worker),
    );
    for (const block of held) this.remove(block);
    return held;
  }

  release(owner: number): void {
    this.#owners.delete(owner);
  }
}
