import { rm } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { messageOf } from '../errors.js';
import type { StorageLevel } from '../lineage/rdd-node.js';
import type { BlockRef } from '../scheduler/events.js';
import {
  type Block,
  readSegment,
  type Segment,
  segmentsOf,
  UnreadableBlockError,
} from '../task/block.js';
import { BlockWriter } from '../task/block-writer.js';
import { ScratchSpace } from '../task/scratch.js';
import {
  type CachedPartitions,
  PIECE_BYTES,
  type SegmentReply,
  type SegmentRequest,
} from '../wire/messages.js';

interface StoredBlock {
  readonly ref: BlockRef;
  readonly level: StorageLevel | undefined;
  block: Block;
}

/** Receives notice of what leaves a `BlockStore`. */
export interface BlockStoreListener {
  /**
   * A persisted partition was dropped to make room, and must be recomputed if it is needed again.
   */
  evicted(block: BlockRef): void;
  /** The store no longer refers to this many bytes of shared memory. */
  freed(bytes: number): void;
}

const keyOf = ({ partition, attempt }: BlockRef): string => `${partition}:${attempt}`;

function removeFile({ media: [medium] }: Block): void {
  if (typeof medium === 'string') rm(medium, { force: true }).catch(() => {});
}

/**
 * Holds a worker's shuffle outputs and persisted partitions, like Spark's `BlockManager`. When
 * memory is full, the least recently used partitions are moved to disk or dropped, as their level
 * says.
 */
export class BlockStore {
  readonly #folder: string;
  readonly #capacity: number;
  readonly #listener: BlockStoreListener;
  readonly #owners = new Map<number, Map<string, StoredBlock>>();
  /** The blocks in memory, with the least recently used first. */
  readonly #inMemory = new Set<StoredBlock>();
  #used = 0;
  #moves = 0;

  constructor(folder: string, capacity: number, listener: BlockStoreListener) {
    this.#folder = folder;
    this.#capacity = capacity;
    this.#listener = listener;
  }

  /** Adds a block, and resolves once evictions have brought memory within its capacity again. */
  async add(ref: BlockRef, block: Block, level: StorageLevel | undefined): Promise<void> {
    const entry = { ref, block, level };
    this.#owners.set(ref.owner, (this.#owners.get(ref.owner) ?? new Map()).set(keyOf(ref), entry));
    if (typeof block.media[0] !== 'object') return;
    this.#inMemory.add(entry);
    this.#used += block.bytes;
    while (this.#used > this.#capacity && this.#inMemory.has(entry)) {
      // A new partition never evicts others of its RDD, or the next scan would miss each of them in
      // turn.
      let victim: StoredBlock = entry;
      for (const other of this.#inMemory) {
        if (other.ref.owner === ref.owner) continue;
        victim = other;
        break;
      }
      await this.#evict(victim);
    }
  }

  has(ref: BlockRef): boolean {
    return this.#find(ref) !== undefined;
  }

  /** Adds up the partitions of each persisted RDD. */
  cached(): CachedPartitions[] {
    return [...this.#owners].flatMap(([node, entries]) => {
      const total = { node, partitions: entries.size, memory: 0, disk: 0 };
      for (const entry of entries.values()) {
        if (!entry.level) return [];
        total[this.#inMemory.has(entry) ? 'memory' : 'disk'] += entry.block.bytes;
      }
      return total;
    });
  }

  segments(ref: BlockRef, bucket: number): Segment[] {
    const entry = this.#find(ref);
    if (!entry) throw new UnreadableBlockError(ref, 'its worker no longer has it');
    if (this.#inMemory.delete(entry)) this.#inMemory.add(entry);
    return segmentsOf(entry.block, bucket, ref);
  }

  /** Answers a peer's request with the next `PIECE_BYTES` or so of segments. */
  serve({ blocks, bucket, skip }: SegmentRequest): SegmentReply {
    const segments: { block: number; crc: number; bytes: Uint8Array }[] = [];
    let size = 0;
    let passed = 0;
    for (const [block, ref] of blocks.entries()) {
      try {
        for (const segment of this.segments(ref, bucket)) {
          if (passed++ < skip) continue;
          if (size >= PIECE_BYTES) return { segments, isLast: false };
          const bytes = readSegment(segment);
          segments.push({ block, crc: segment.crc ?? crc32(bytes), bytes });
          size += bytes.length;
        }
      } catch (error) {
        return { unreadable: block, message: messageOf(error) };
      }
    }
    return { segments, isLast: true };
  }

  discard(ref: BlockRef): void {
    const entry = this.#find(ref);
    if (!entry) return;
    const entries = this.#owners.get(ref.owner);
    entries?.delete(keyOf(ref));
    if (entries?.size === 0) this.#owners.delete(ref.owner);
    if (this.#leaveMemory(entry)) this.#listener.freed(entry.block.bytes);
    removeFile(entry.block);
  }

  release(owner: number): void {
    for (const { ref } of this.#owners.get(owner)?.values() ?? []) this.discard(ref);
  }

  #find(ref: BlockRef): StoredBlock | undefined {
    return this.#owners.get(ref.owner)?.get(keyOf(ref));
  }

  #leaveMemory(entry: StoredBlock): boolean {
    const wasThere = this.#inMemory.delete(entry);
    if (wasThere) this.#used -= entry.block.bytes;
    return wasThere;
  }

  async #evict(entry: StoredBlock): Promise<void> {
    this.#leaveMemory(entry);
    const { ref, level, block } = entry;
    const moved = level === 'memory' ? undefined : await this.#toDisk(block);
    if (moved) entry.block = moved;
    else {
      this.discard(ref);
      this.#listener.evicted(ref);
    }
    if (moved && !this.has(ref)) removeFile(moved);
    this.#listener.freed(block.bytes);
  }

  /**
   * Copies a block to a file. It returns undefined if that fails, as it does when the disk is full.
   */
  async #toDisk(block: Block): Promise<Block | undefined> {
    const scratch = new ScratchSpace(`${this.#folder}/evicted-${this.#moves++}-`);
    try {
      const writer = new BlockWriter(scratch);
      for (const segment of segmentsOf(block, 0)) {
        writer.add(0, readSegment(segment));
        // Yielding to the event loop lets the worker send heartbeats and serve peers meanwhile.
        await setImmediate();
      }
      return writer.finish();
    } catch {
      scratch.clear();
      return undefined;
    }
  }
}
