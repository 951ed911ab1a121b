// The values of a key that do not fit in memory, as an array that reads them from disk on demand.
import { isDeepStrictEqual } from 'node:util';
import { warnOnce } from '../common/warnings.js';
import { RddError } from '../errors.js';
import type { SpillableBuffer } from '../task/spillable-buffer.js';

const ON_DISK = 'This group is too large for memory, so it is read from disk';
const REMEDY =
  'Read it once and return new values, use reduceByKey or aggregateByKey, or raise the memory option.';
const CHANGING_METHODS = 'copyWithin fill pop push reverse shift sort splice unshift'.split(' ');

function refuse(operation: string): never {
  throw new RddError(`${ON_DISK}, and ${operation} is not possible. ${REMEDY}`);
}

/** The first object that was handed out of each batch, by the index at which the batch starts. */
type HandedOut = Map<number, { at: number; item: unknown }>;

/** Notes that an object of a newly decoded batch is handed out, and speaks up if one was before. */
function checkCopy(handedOut: HandedOut, start: number, batch: unknown[], at: number): void {
  const before = handedOut.get(start);
  if (!before) return void handedOut.set(start, { at, item: batch[at] });
  if (!isDeepStrictEqual(before.item, batch[before.at]))
    refuse('writing to its elements and then reading them again');
  // Holding every element, to compare them all, would take the memory that the group lacks.
  warnOnce(
    `${ON_DISK}. It is read more than once, and each time its elements are new copies, without any changes made to them. ${REMEDY}`,
  );
}

/**
 * Returns a function that reads the item at an index. It holds the last two batches, and going back
 * further restarts from the first.
 */
function itemReader(buffer: SpillableBuffer, handedOut?: HandedOut): (index: number) => unknown {
  const none = { start: 0, items: [] as unknown[], isChecked: true };
  let [batches, previous, current] = [buffer[Symbol.iterator](), none, none];
  return (index) => {
    if (index < previous.start) [batches, current] = [buffer[Symbol.iterator](), none];
    while (index >= current.start + current.items.length) {
      previous = current;
      const start = current.start + current.items.length;
      current = { start, items: batches.next().value as unknown[], isChecked: false };
    }
    const batch = index < current.start ? previous : current;
    const item = batch.items[index - batch.start];
    if (handedOut && !batch.isChecked && typeof item === 'object' && item !== null) {
      batch.isChecked = true;
      checkCopy(handedOut, batch.start, batch.items, index - batch.start);
    }
    return item;
  };
}

/**
 * Makes a read-only array of a buffer's items. With `checksCopies`, it says so when changes to its
 * elements may be lost.
 */
export function diskArray(buffer: SpillableBuffer, checksCopies: boolean): unknown[] {
  const { length } = buffer;
  const handedOut: HandedOut | undefined = checksCopies ? new Map() : undefined;
  const itemAt = itemReader(buffer, handedOut);
  const indexOf = (name: string | symbol): number => {
    const index = typeof name === 'string' ? Number(name) : -1;
    return Number.isInteger(index) && index < length && String(index) === name ? index : -1;
  };
  function* items(): Generator<unknown> {
    const next = itemReader(buffer, handedOut);
    for (let index = 0; index < length; index++) yield next(index);
  }
  return new Proxy<unknown[]>([], {
    get(target, name) {
      if (name === 'length') return length;
      if (name === Symbol.iterator) return items;
      const index = indexOf(name);
      if (index >= 0) return itemAt(index);
      if (CHANGING_METHODS.includes(name as string)) return () => refuse(`${String(name)}()`);
      return Reflect.get(target, name);
    },
    has: (target, name) => indexOf(name) >= 0 || name in target,
    ownKeys: () => [...Array.from({ length }, (_, index) => String(index)), 'length'],
    getOwnPropertyDescriptor(target, name) {
      if (name === 'length') return { value: length, writable: true };
      const index = indexOf(name);
      if (index < 0) return Reflect.getOwnPropertyDescriptor(target, name);
      return { get: () => itemAt(index), enumerable: true, configurable: true };
    },
    set: (_, name) => refuse(`assigning to [${String(name)}]`),
    deleteProperty: () => refuse('delete'),
    defineProperty: () => refuse('Object.defineProperty'),
    preventExtensions: () => refuse('Object.freeze'),
  });
}
