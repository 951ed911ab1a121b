import type { PairBatch } from '../task/batch-source.js';
import { type Block, segmentsOf } from '../task/block.js';
import type { Task } from '../task/task.js';
import { BucketWriter } from './bucket-writer.js';
import { orderHash } from './key-index.js';

const BITS = 4;
/** The number of buckets into which each level of spilling divides the keys. */
export const SPILL_BUCKETS = 1 << BITS;
/** At this depth the keys of a bucket share their whole hash and cannot be split further. */
export const MAX_SPILL_DEPTH = 32 / BITS;

/** Picks a key's bucket from its `orderHash`. Each `depth` uses the next four bits from the top. */
export function spillBucket(hash: number, depth: number): number {
  return (hash >>> (32 - BITS * (depth + 1))) & (SPILL_BUCKETS - 1);
}

/**
 * Spills pairs to disk in buckets chosen by `spillBucket`, keeping their order within each bucket.
 */
export class HashSpill {
  readonly #task: Task;
  readonly #depth: number;
  #writer: BucketWriter | undefined;
  #block!: Block;

  constructor(task: Task, depth: number) {
    this.#task = task;
    this.#depth = depth;
    this.#writer = new BucketWriter(SPILL_BUCKETS, task);
  }

  add(key: unknown, value: unknown, hash = orderHash(key)): void {
    this.#writer?.add(spillBucket(hash, this.#depth), key, value);
  }

  addAll({ keys, values }: PairBatch): void {
    for (let i = 0; i < keys.length; i++) this.add(keys[i], values[i]);
  }

  /** Ends the writing, and frees its buffers. */
  finish(): void {
    this.#block = (this.#writer as BucketWriter).finish();
    this.#writer = undefined;
    this.#task.metrics.spilled += this.#block.bytes;
  }

  read(bucket: number): Iterable<PairBatch> {
    return this.#task.read(segmentsOf(this.#block, bucket)).pairs();
  }

  remove(): void {
    this.#task.scratch?.remove(this.#block);
  }
}
