import { grown } from '../common/typed-arrays.js';
import { estimateBatchBytes } from '../task/batch-size.js';

const NO_NUMBERS = new Float64Array(0);

/**
 * A growable list of keys or values. While it holds only numbers it uses a typed array, which the
 * garbage collector need not scan.
 */
export class GrowableColumn {
  length = 0;
  numbers: Float64Array = NO_NUMBERS;
  /** Holds all the values in place of `numbers`, once any value is not a number. */
  items: unknown[] | undefined = undefined;
  #measured = 0;
  #bytes = 0;

  get(index: number): unknown {
    return this.items === undefined ? this.numbers[index] : this.items[index];
  }

  set(index: number, value: unknown): void {
    if (this.items !== undefined) this.items[index] = value;
    else if (typeof value === 'number') this.numbers[index] = value;
    else this.#box()[index] = value;
  }

  push(value: unknown): void {
    if (this.items !== undefined) this.items.push(value);
    else if (typeof value === 'number') {
      if (this.length === this.numbers.length) this.#reserve(this.length + 1);
      this.numbers[this.length] = value;
    } else this.#box().push(value);
    this.length++;
  }

  append(values: ArrayLike<unknown>): void {
    if (
      this.items === undefined &&
      (values instanceof Float64Array || values instanceof Int32Array)
    ) {
      this.#reserve(this.length + values.length);
      this.numbers.set(values, this.length);
      this.length += values.length;
    } else for (let i = 0; i < values.length; i++) this.push(values[i]);
  }

  /** Returns the values without a copy. The result is valid until the column next changes. */
  view(): Float64Array | unknown[] {
    return this.items ?? this.numbers.subarray(0, this.length);
  }

  /** Copies the values at positions `order[from]` to `order[to - 1]`. */
  pick(order: Uint32Array, from: number, to: number): Float64Array | unknown[] {
    const { items, numbers } = this;
    if (items === undefined) {
      const picked = new Float64Array(to - from);
      for (let i = from; i < to; i++) picked[i - from] = numbers[order[i]];
      return picked;
    }
    const picked = new Array<unknown>(to - from);
    for (let i = from; i < to; i++) picked[i - from] = items[order[i]];
    return picked;
  }

  clear(): void {
    this.length = this.#measured = this.#bytes = 0;
    this.items = undefined;
  }

  /** Empties the column like `clear`, and also releases its typed array. */
  free(): void {
    this.clear();
    this.numbers = NO_NUMBERS;
  }

  /**
   * Estimates the column's heap bytes, assuming that values have not grown since they were added.
   */
  size(): number {
    if (this.items === undefined) return this.length * 12;
    this.#bytes += estimateBatchBytes(this.items, this.#measured, this.length);
    this.#measured = this.length;
    return this.#bytes;
  }

  #reserve(length: number): void {
    if (length <= this.numbers.length) return;
    this.numbers = grown(this.numbers, Math.max(8, length, this.numbers.length * 2));
  }

  #box(): unknown[] {
    const items: unknown[] = [];
    for (let i = 0; i < this.length; i++) items.push(this.numbers[i]);
    this.numbers = NO_NUMBERS;
    this.items = items;
    return items;
  }
}

/**
 * A V8 array cannot grow far past this length, so an operator that holds this many values spills.
 */
export const MAX_VALUES = 2 ** 25;
