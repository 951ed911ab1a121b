import { RddError } from '../errors.js';
import { Records, toBatches } from '../task/batches.js';
import { Spool } from '../task/spool.js';
import type { Task } from '../task/task.js';
import { MAX_VALUES } from './column.js';

/** A group up to this size is a real array under any budget. */
const ALWAYS_FITS = 16 << 20;
const BUFFERED = 256;

function refuseChange(): never {
  throw new RddError(
    'This group is too large for memory, so it is read from disk and cannot be changed in place. ' +
      'Iterate over it, use reduceByKey or aggregateByKey, or raise the memory option.',
  );
}

/** An array that reads its items from a spool. Reading in order is fast; going back starts over. */
function diskArray(spool: Spool): unknown[] {
  let batches = spool[Symbol.iterator]();
  let batch: unknown[] = [];
  let start = 0;
  const itemAt = (index: number): unknown => {
    if (index < start) [batches, batch, start] = [spool[Symbol.iterator](), [], 0];
    while (index >= start + batch.length) {
      start += batch.length;
      batch = batches.next().value as unknown[];
    }
    return batch[index - start];
  };
  const indexOf = (name: string | symbol): number => {
    const index = typeof name === 'string' && name !== '' ? Number(name) : -1;
    return Number.isInteger(index) && index < spool.length ? index : -1;
  };
  return new Proxy<unknown[]>([], {
    get(target, name) {
      if (name === 'length') return spool.length;
      if (name === Symbol.iterator) return () => new Records(spool);
      const index = indexOf(name);
      return index >= 0 ? itemAt(index) : Reflect.get(target, name);
    },
    has: (target, name) => indexOf(name) >= 0 || name in target,
    set: refuseChange,
    deleteProperty: refuseChange,
    defineProperty: refuseChange,
  });
}

/** The values of a key so frequent that they may not fit in memory. */
export class BigList {
  readonly #task: Task;
  readonly #spool: Spool;
  #buffer: unknown[] = [];

  constructor(task: Task) {
    this.#task = task;
    this.#spool = new Spool(task, true);
  }

  push(value: unknown): void {
    // The first values go one by one, in case they are large.
    if (this.#buffer.push(value) >= Math.min(BUFFERED, this.#spool.length)) this.#flush();
  }

  /** A real array when that fits, and otherwise a read-only one that is backed by disk. */
  toArray(): unknown[] {
    this.#flush();
    const spool = this.#spool;
    spool.release();
    const room = Math.max(ALWAYS_FITS, this.#task.limits.working / 2);
    return spool.size <= room && spool.length < MAX_VALUES
      ? [...new Records(spool)]
      : diskArray(spool);
  }

  #flush(): void {
    const isSmall = this.#spool.size < this.#spool.length * 1024;
    for (const batch of isSmall ? [this.#buffer] : toBatches(this.#buffer)) this.#spool.add(batch);
    this.#buffer = [];
  }
}
