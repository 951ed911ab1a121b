import { toBatches } from '../task/batch-size.js';
import { RecordIterator } from '../task/record-iterator.js';
import { SpillableBuffer } from '../task/spillable-buffer.js';
import type { Task } from '../task/task.js';
import { diskArray } from './disk-array.js';
import { MAX_VALUES } from './growable-column.js';

/**
 * Under any memory budget, a group of up to this many bytes becomes a real array. A user's function
 * may change its group, so that gets a third of the smallest heap.
 */
const ALWAYS_FITS = { user: 64 << 20, join: 16 << 20 };
const BUFFERED = 256;

/** Collects the values of a key that is so frequent that they may not fit in memory. */
export class SpillableList {
  readonly #task: Task;
  readonly #buffer: SpillableBuffer;
  #pending: unknown[] = [];

  constructor(task: Task) {
    this.#task = task;
    this.#buffer = new SpillableBuffer(task, true);
  }

  push(value: unknown): void {
    // The first values are flushed in small batches, in case they are large.
    if (this.#pending.push(value) >= Math.min(BUFFERED, this.#buffer.length)) this.#flush();
  }

  /**
   * Returns a real array if the values fit in memory, and otherwise a read-only one backed by disk.
   */
  toArray(isForUser: boolean): unknown[] {
    this.#flush();
    const buffer = this.#buffer;
    buffer.release();
    const room = Math.max(ALWAYS_FITS[isForUser ? 'user' : 'join'], this.#task.limits.working / 2);
    return buffer.size <= room && buffer.length < MAX_VALUES
      ? [...new RecordIterator(buffer)]
      : diskArray(buffer, isForUser);
  }

  #flush(): void {
    const isSmall = this.#buffer.size < this.#buffer.length * 1024;
    for (const batch of isSmall ? [this.#pending] : toBatches(this.#pending))
      this.#buffer.add(batch);
    this.#pending = [];
  }
}
