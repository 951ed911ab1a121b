import { decodeBatch, encodeBatch } from '../codec/batch.js';
import { estimateBatchBytes } from './batch-size.js';
import type { BatchSource } from './batch-source.js';
import { type Segment, segmentsOf } from './block.js';
import { BlockWriter } from './block-writer.js';
import type { MemoryReservation, Task } from './task.js';

/**
 * Buffers batches for later reading, in memory while the task's budget allows and on disk after
 * that.
 */
export class SpillableBuffer<T = unknown> implements BatchSource<T> {
  length = 0;
  /** The estimated heap bytes of all the records added, including those now on disk. */
  size = 0;
  readonly #task: Task;
  readonly #memory: MemoryReservation;
  readonly #copies: boolean;
  readonly #held: (T[] | Uint8Array)[] = [];
  #writer: BlockWriter | undefined;
  #segments: Segment[] = [];

  /** With `copies`, batches are stored encoded, so that every reading gets records of its own. */
  constructor(task: Task, copies: boolean) {
    this.#task = task;
    this.#memory = task.reserveMemory();
    this.#copies = copies;
  }

  /** Buffers all of `source`. With `copies`, several readers can each have a copy of its records. */
  static of<T>(source: BatchSource<T>, task: Task, copies = true): SpillableBuffer<T> {
    const buffer = new SpillableBuffer<T>(task, copies);
    for (const batch of source) buffer.add(batch);
    return buffer;
  }

  add(batch: T[]): void {
    this.length += batch.length;
    this.size += estimateBatchBytes(batch);
    this.#held.push(this.#copies ? encodeBatch(batch) : batch);
    if (!this.#writer && this.#memory.resize(this.size)) return;
    this.#memory.release();
    this.#writer ??= new BlockWriter(this.#task.scratch);
    for (const held of this.#held.splice(0)) {
      this.#writer.add(0, held instanceof Uint8Array ? held : encodeBatch(held));
    }
  }

  /** Reads the batches in the order in which they were added. Nothing may be added afterwards. */
  *[Symbol.iterator](): Generator<T[]> {
    if (this.#writer) {
      const block = this.#writer.finish();
      this.#task.metrics.spilled += block.bytes;
      this.#segments = segmentsOf(block, 0);
      this.#writer = undefined;
    }
    for (const held of this.#held)
      yield held instanceof Uint8Array ? (decodeBatch(held) as T[]) : held;
    yield* this.#task.read(this.#segments) as BatchSource<T>;
  }

  /**
   * Returns the buffer's share of the memory budget. Call it when the buffer is about to be
   * dropped.
   */
  release(): void {
    this.#memory.release();
  }
}
