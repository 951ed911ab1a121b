import { RddError } from '../errors.js';
import { toBatches } from '../task/batch-size.js';
import { RecordIterator } from '../task/record-iterator.js';
import { SpillableBuffer } from '../task/spillable-buffer.js';
import type { Task } from '../task/task.js';
import { MAX_VALUES } from './growable-column.js';

/** A group of up to this many bytes becomes a real array under any memory budget. */
const ALWAYS_FITS = 16 << 20;
const BUFFERED = 256;

function refuseChange(): never {
  throw new RddError(
    'This group is too large for memory, so it is read from disk and cannot be changed in place. ' +
      'Iterate over it, use reduceByKey or aggregateByKey, or raise the memory option.',
  );
}

/**
 * Makes a read-only array that reads its items from `buffer` on demand. Reading in order is fast,
 * but going back to an earlier batch restarts from the first.
 */
function diskArray(buffer: SpillableBuffer): unknown[] {
  let batches = buffer[Symbol.iterator]();
  let batch: unknown[] = [];
  let start = 0;
  const itemAt = (index: number): unknown => {
    if (index < start) [batches, batch, start] = [buffer[Symbol.iterator](), [], 0];
    while (index >= start + batch.length) {
      start += batch.length;
      batch = batches.next().value as unknown[];
    }
    return batch[index - start];
  };
  const indexOf = (name: string | symbol): number => {
    const index = typeof name === 'string' && name !== '' ? Number(name) : -1;
    return Number.isInteger(index) && index < buffer.length ? index : -1;
  };
  return new Proxy<unknown[]>([], {
    get(target, name) {
      if (name === 'length') return buffer.length;
      if (name === Symbol.iterator) return () => new RecordIterator(buffer);
      const index = indexOf(name);
      return index >= 0 ? itemAt(index) : Reflect.get(target, name);
    },
    has: (target, name) => indexOf(name) >= 0 || name in target,
    set: refuseChange,
    deleteProperty: refuseChange,
    defineProperty: refuseChange,
  });
}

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
  toArray(): unknown[] {
    this.#flush();
    const buffer = this.#buffer;
    buffer.release();
    const room = Math.max(ALWAYS_FITS, this.#task.limits.working / 2);
    return buffer.size <= room && buffer.length < MAX_VALUES
      ? [...new RecordIterator(buffer)]
      : diskArray(buffer);
  }

  #flush(): void {
    const isSmall = this.#buffer.size < this.#buffer.length * 1024;
    for (const batch of isSmall ? [this.#pending] : toBatches(this.#pending))
      this.#buffer.add(batch);
    this.#pending = [];
  }
}
