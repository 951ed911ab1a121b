import { hashKey, keysEqual } from '../codec/keys.js';
import { Column } from './column.js';
import { identity, radixSort } from './radix.js';

/** One-to-one on 32-bit integers, and unrelated to the hash that chose the key's partition. */
function scramble(value: number): number {
  let hash = Math.imul(value ^ (value >>> 15), 0x2c1b3c6d);
  hash = Math.imul(hash ^ (hash >>> 12), 0x297a2d39);
  return hash ^ (hash >>> 15);
}

/**
 * Keys leave a hash operator in the order of this hash. Spills split on its leading bits, so the
 * order, and with it every result, is the same whether or not anything was spilled.
 */
export function orderHash(key: unknown): number {
  return scramble(typeof key === 'number' && (key | 0) === key ? key | 0 : hashKey(key));
}

/** V8 keeps a substring this long as a pointer into its parent, which may be a whole batch. */
const SLICED_LENGTH = 13;

/** Numbers distinct keys from 0, as they come. Open addressing on a typed array. */
export class KeyIndex {
  readonly keys = new Column();
  /** Two integers a slot: the hash, and the key's number plus 1, or 0 when the slot is empty. */
  #slots = new Int32Array(16);
  #mask = 14;
  /** While this holds, equal hashes mean equal keys, which saves a cache miss per lookup. */
  #allIntegers = true;

  get length(): number {
    return this.keys.length;
  }

  /** The key's number. A new key gets the next one. */
  add(key: unknown): number {
    if (this.#allIntegers && typeof key === 'number' && (key | 0) === key)
      return this.#addInteger(key | 0);
    this.#allIntegers = false;
    const hash = orderHash(key);
    const slots = this.#slots;
    for (let at = (hash << 1) & this.#mask; ; at = (at + 2) & this.#mask) {
      const found = slots[at + 1];
      if (found === 0) return this.#insert(at, hash, key);
      if (slots[at] !== hash) continue;
      const known = this.keys.get(found - 1);
      if (known === key || keysEqual(known, key)) return found - 1;
    }
  }

  /**
   * Writes each key's number to `numbers`. Looking a batch up in a loop of its own lets the
   * processor overlap the cache misses.
   */
  addAll(keys: ArrayLike<unknown>, numbers: Int32Array, offset: number): void {
    for (let i = 0; i < keys.length; i++) numbers[offset + i] = this.add(keys[i]);
  }

  /** The keys' numbers by rising hash, ties in the order of arrival. */
  order(): Uint32Array {
    const slots = this.#slots;
    const hashes = new Uint32Array(this.length);
    for (let at = 0; at < slots.length; at += 2) {
      if (slots[at + 1] !== 0) hashes[slots[at + 1] - 1] = slots[at];
    }
    const order = identity(this.length);
    radixSort(hashes, order);
    return order;
  }

  /** Gives the memory back. The index is of no use afterwards. */
  free(): void {
    this.keys.free();
    this.#slots = new Int32Array(0);
  }

  /** Its rough size, with room for sorting. */
  size(): number {
    return this.#slots.byteLength + this.length * 16 + this.keys.size();
  }

  #addInteger(key: number): number {
    const hash = scramble(key);
    const slots = this.#slots;
    const mask = this.#mask;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const found = slots[at + 1];
      if (found === 0) return this.#insert(at, hash, key);
      if (slots[at] === hash) return found - 1;
    }
  }

  #insert(at: number, hash: number, key: unknown): number {
    if (typeof key === 'string' && key.length >= SLICED_LENGTH) this.keys.push(` ${key}`.slice(1));
    // -0 and 0 are one key, which comes out as 0.
    else this.keys.push(key === 0 ? 0 : key);
    const count = this.keys.length;
    this.#slots[at] = hash;
    this.#slots[at + 1] = count;
    if (count * 4 > this.#slots.length) this.#grow();
    return count - 1;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (old[from] << 1) & mask;
      while (slots[at + 1] !== 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
    this.#slots = slots;
    this.#mask = mask;
  }
}
