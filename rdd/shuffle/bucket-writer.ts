import { encodeBuiltPairs } from '../codec/batch.js';
import { ColumnBuilder } from '../codec/column-builder.js';
import { MAX_BATCH } from '../task/batch-size.js';
import type { Block } from '../task/block.js';
import { BlockWriter } from '../task/block-writer.js';
import type { Task } from '../task/task.js';

const SEGMENT_PAIRS = 2 * MAX_BATCH;
const SAMPLE_EVERY_BYTES = 16 << 10;
const MiB = 1 << 20;

/**
 * Sorts pairs into the buckets of a block. Where segments end depends on the pairs alone, never on
 * batches or on the memory budget, so the same pairs always give the same bytes and checksum.
 */
export class BucketWriter {
  readonly #writer: BlockWriter;
  readonly #keys: ColumnBuilder[];
  readonly #values: ColumnBuilder[];
  readonly #limit: number;
  #held = 0;
  #pairSize = 0;
  #stride = 1;
  #untilSample = 1;

  constructor(buckets: number, task: Task) {
    this.#writer = new BlockWriter(task.scratch);
    this.#keys = Array.from({ length: buckets }, () => new ColumnBuilder());
    this.#values = Array.from({ length: buckets }, () => new ColumnBuilder());
    this.#limit = Math.min(8 * MiB, Math.max(MiB, (buckets * MiB) / 4));
  }

  add(bucket: number, key: unknown, value: unknown): void {
    const keys = this.#keys[bucket];
    keys.push(key);
    this.#values[bucket].push(value);
    if (--this.#untilSample === 0) this.#sample(bucket);
    if (keys.length === SEGMENT_PAIRS) this.#flush(bucket);
  }

  finish(): Block {
    this.#flushAll();
    return this.#writer.finish();
  }

  /**
   * Updates the estimate of buffered bytes. Every large pair is measured, but only some small ones.
   */
  #sample(bucket: number): void {
    this.#pairSize = this.#keys[bucket].sizeOfLast() + this.#values[bucket].sizeOfLast();
    this.#held += this.#pairSize * this.#stride;
    this.#stride = Math.min(this.#stride * 2, Math.ceil(SAMPLE_EVERY_BYTES / this.#pairSize));
    this.#untilSample = this.#stride;
    if (this.#held > this.#limit) this.#flushAll();
  }

  #flushAll(): void {
    for (let bucket = 0; bucket < this.#keys.length; bucket++) this.#flush(bucket);
    this.#held = 0;
  }

  #flush(bucket: number): void {
    const keys = this.#keys[bucket];
    const values = this.#values[bucket];
    if (keys.length === 0) return;
    this.#writer.add(bucket, encodeBuiltPairs(keys, values));
    const bytes = keys.length * this.#pairSize;
    this.#held = Math.max(0, this.#held - bytes);
    // Sorted input fills each bucket in turn, and they cannot all keep that much memory.
    if (bytes * this.#keys.length > 2 * this.#limit)
      [this.#keys[bucket], this.#values[bucket]] = [new ColumnBuilder(), new ColumnBuilder()];
    else for (const column of [keys, values]) column.clear();
  }
}
