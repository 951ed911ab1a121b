import { inspect } from 'node:util';
import { estimateSize } from '../codec/size.js';
import { RddError } from '../errors.js';

/** Pairs as two columns, which spares a tuple per record. */
export interface Pairs {
  keys: ArrayLike<unknown>;
  values: ArrayLike<unknown>;
}

/**
 * A partition as a sequence of batches, to be read once. The reader may keep or change a batch.
 * Where batches end never affects a result.
 */
export interface Source<T = unknown> extends Iterable<T[]> {
  /** The same records as columns, from sources that can give them more cheaply that way. */
  pairs?(): Iterable<Pairs>;
}

export const MAX_BATCH = 2048;
const BATCH_BYTES = 256 << 10;

/**
 * The length of the next batch, from the last one's length and one of its records. Lengths start
 * at 1 and grow by steps, so that large records are noticed before many of them are held.
 */
export function nextLength(length: number, sample: unknown): number {
  return Math.max(
    1,
    Math.min(length * 4, MAX_BATCH, Math.floor(BATCH_BYTES / estimateSize(sample))),
  );
}

/** The rough heap size of a batch, from a few of its records. */
export function batchSize(batch: ArrayLike<unknown>, from = 0, to = batch.length): number {
  const count = to - from;
  const samples = Math.min(count, 8);
  let bytes = 0;
  for (let i = 0; i < samples; i++) {
    bytes += 8 + estimateSize(batch[from + Math.floor(((i + 0.5) * count) / samples)]);
  }
  return samples === 0 ? 0 : (bytes * count) / samples;
}

export function* toBatches<T>(records: Iterable<T>): Generator<T[]> {
  let length = 1;
  let batch: T[] = [];
  for (const record of records) {
    if (batch.push(record) < length) continue;
    length = nextLength(length, record);
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** The records of a source. A class, because a generator costs several times more per record. */
export class Records<T> implements IterableIterator<T> {
  readonly #batches: Iterator<T[]>;
  #batch: T[] = [];
  #next = 0;

  constructor(source: Iterable<T[]>) {
    this.#batches = source[Symbol.iterator]();
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<T> {
    const done = this.#next >= this.#batch.length && !this.#refill();
    // One object literal for both outcomes, which lets the compiler remove it.
    return { done, value: done ? undefined : this.#batch[this.#next++] } as IteratorResult<T>;
  }

  #refill(): boolean {
    for (let step = this.#batches.next(); !step.done; step = this.#batches.next()) {
      this.#batch = step.value;
      this.#next = 0;
      if (step.value.length > 0) return true;
    }
    return false;
  }
}

/** A short picture of a user's value, for error messages. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 1,
    maxArrayLength: 4,
    maxStringLength: 40,
    breakLength: Infinity,
  });
}

export function notAPair(record: unknown): RddError {
  return new RddError(
    `This operator needs [key, value] pairs, but got ${show(record)}. Make pairs with map or keyBy first.`,
  );
}

export function* pairsOf(source: Source): Generator<Pairs> {
  if (source.pairs) return yield* source.pairs();
  for (const batch of source) {
    const keys = new Array<unknown>(batch.length);
    const values = new Array<unknown>(batch.length);
    for (let i = 0; i < batch.length; i++) {
      const record = batch[i];
      if (!Array.isArray(record) || record.length !== 2) throw notAPair(record);
      keys[i] = record[0];
      values[i] = record[1];
    }
    yield { keys, values };
  }
}

export function toTuples({ keys, values }: Pairs): [unknown, unknown][] {
  const batch = new Array<[unknown, unknown]>(keys.length);
  for (let i = 0; i < batch.length; i++) batch[i] = [keys[i], values[i]];
  return batch;
}

export function fromPairs(pairs: Iterable<Pairs>): Source {
  return {
    pairs: () => pairs,
    *[Symbol.iterator]() {
      for (const batch of pairs) yield toTuples(batch);
    },
  };
}
