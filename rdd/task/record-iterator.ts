/**
 * Iterates over the single records of a sequence of batches. It is a class because a generator
 * costs several times more per record.
 */
export class RecordIterator<T> implements IterableIterator<T> {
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
    // Both outcomes share one object literal, which lets V8 remove the allocation.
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
