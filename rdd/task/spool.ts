import { decodeBatch, encodeBatch } from '../codec/batch.js';
import { batchSize, type Source } from './batches.js';
import { type Segment, segmentsOf } from './block.js';
import { BlockWriter } from './block-writer.js';
import type { Lease, Task } from './task.js';

/** Holds batches for later, in memory while they fit and on disk after that. */
export class Spool<T = unknown> implements Source<T> {
  length = 0;
  /** The rough heap size of all its records. */
  size = 0;
  readonly #task: Task;
  readonly #lease: Lease;
  readonly #copies: boolean;
  readonly #held: (T[] | Uint8Array)[] = [];
  #writer: BlockWriter | undefined;
  #segments: Segment[] = [];

  /** With `copies`, it can be read many times, and each reading gets records of its own. */
  constructor(task: Task, copies: boolean) {
    this.#task = task;
    this.#lease = task.lease();
    this.#copies = copies;
  }

  static of<T>(source: Source<T>, task: Task): Spool<T> {
    const spool = new Spool<T>(task, true);
    for (const batch of source) spool.add(batch);
    return spool;
  }

  add(batch: T[]): void {
    this.length += batch.length;
    this.size += batchSize(batch);
    this.#held.push(this.#copies ? encodeBatch(batch) : batch);
    if (!this.#writer && this.#lease.fits(this.size)) return;
    this.#lease.release();
    this.#writer ??= new BlockWriter(this.#task.scratch);
    for (const held of this.#held.splice(0)) {
      this.#writer.add(0, held instanceof Uint8Array ? held : encodeBatch(held));
    }
  }

  /** Nothing may be added once it has been read. */
  *[Symbol.iterator](): Generator<T[]> {
    if (this.#writer) {
      const block = this.#writer.finish();
      this.#task.metrics.spilled += block.bytes;
      this.#segments = segmentsOf(block, 0);
      this.#writer = undefined;
    }
    for (const held of this.#held)
      yield held instanceof Uint8Array ? (decodeBatch(held) as T[]) : held;
    yield* this.#task.read(this.#segments) as Source<T>;
  }

  /** Gives its share of memory back, when it is about to be dropped. */
  release(): void {
    this.#lease.release();
  }
}
