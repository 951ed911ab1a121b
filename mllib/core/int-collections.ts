// Collections of 32-bit integers, without the cost and the size limit of Array and Map.
import { grown } from '../../rdd/internal/common.js';

/** Marks a node that has no label, or a key that is absent. */
export const NONE = -1;

/** A growable list of 32-bit integers. */
export class IntList {
  length = 0;
  #items = new Int32Array(16);

  push(item: number): void {
    if (this.length === this.#items.length) this.#items = grown(this.#items, 2 * this.length);
    this.#items[this.length++] = item;
  }

  /** Adds the items of `source` from index `from` up to, but not including, `to`. */
  append(source: Int32Array, from: number, to: number): void {
    const length = this.length + to - from;
    if (length > this.#items.length) this.#items = grown(this.#items, 2 * length);
    const items = this.#items;
    let end = this.length;
    for (let i = from; i < to; i++) items[end++] = source[i];
    this.length = end;
  }

  /** A view of the items so far. It is not a copy. */
  get items(): Int32Array {
    return this.#items.subarray(0, this.length);
  }
}

/** Makes `count` empty lists, such as one for each shard. */
export function intLists(count: number): IntList[] {
  return Array.from({ length: count }, () => new IntList());
}

/** A hash table that numbers distinct integers 0, 1, 2... in the order in which they are added. */
export class IntIndex {
  readonly #keys = new IntList();
  /** The table uses open addressing. An entry is two cells: a key, and its number plus one. */
  #cells = new Int32Array(16);
  #shift = 29;

  static of(keys: Int32Array): IntIndex {
    const index = new IntIndex();
    for (let i = 0; i < keys.length; i++) index.add(keys[i]);
    return index;
  }

  get keys(): Int32Array {
    return this.#keys.items;
  }

  /** Returns the key's number, or NONE if it was never added. */
  find(key: number): number {
    return this.#cells[this.#cellOf(key) + 1] - 1;
  }

  /** Returns the key's number, and gives it the next one if the key is new. */
  add(key: number): number {
    const found = this.find(key);
    if (found !== NONE) return found;
    this.#keys.push(key);
    const count = this.#keys.length;
    if (count * 4 > this.#cells.length) {
      this.#cells = new Int32Array(this.#cells.length * 2);
      this.#shift--;
      const { keys } = this;
      for (let i = 0; i < count; i++) this.#put(keys[i], i);
    } else this.#put(key, count - 1);
    return count - 1;
  }

  #put(key: number, number: number): void {
    const cell = this.#cellOf(key);
    this.#cells[cell] = key;
    this.#cells[cell + 1] = number + 1;
  }

  #cellOf(key: number): number {
    const cells = this.#cells;
    let cell = (Math.imul(key, 0x9e3779b1) >>> this.#shift) << 1;
    while (cells[cell + 1] !== 0 && cells[cell] !== key) cell = (cell + 2) & (cells.length - 1);
    return cell;
  }
}
