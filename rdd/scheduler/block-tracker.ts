import type { BlockRef } from './events.js';

interface NodeBlocks {
  blocks: (BlockRef | undefined)[];
  stored: number;
  /** The complete list that `all` last returned. It is reused until a block is removed. */
  snapshot: readonly BlockRef[] | undefined;
}

/**
 * Tracks which worker holds each shuffle output and persisted partition, like Spark's
 * MapOutputTracker and BlockManagerMaster. It keeps only ids, so that unreachable lineage can be
 * garbage-collected.
 */
export class BlockTracker {
  readonly #owners = new Map<number, NodeBlocks>();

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

  /** Registers a block. Returns false if the partition already has one. */
  add(block: BlockRef): boolean {
    const entry = this.#owners.get(block.owner) ?? { blocks: [], stored: 0, snapshot: undefined };
    this.#owners.set(block.owner, entry);
    if (entry.blocks[block.partition]) return false;
    entry.blocks[block.partition] = block;
    entry.stored++;
    return true;
  }

  /** Forgets a block. Returns false if this copy was not the registered one. */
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
    const blocksOnWorker = [...this.#owners.values()].flatMap(({ blocks }) =>
      blocks.filter((block): block is BlockRef => block?.worker === worker),
    );
    for (const block of blocksOnWorker) this.remove(block);
    return blocksOnWorker;
  }

  release(owner: number): void {
    this.#owners.delete(owner);
  }
}
