import { hashKey, keysEqual } from '../codec/keys.js';
import { Column } from './column.js';
import { asIntegers, bitsOf, numberDirectly } from './integer-keys.js';
import { identity, radixSort } from './radix.js';
import { ShortStrings } from './short-strings.js';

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
/** Integer keys get a direct table when it has at most this many places for each, as ids do. */
const DIRECT_PLACES = 16;

/** Numbers distinct keys from 0, as they come. Open addressing on a typed array. */
export class KeyIndex {
  readonly keys = new Column();
  /** Two integers a slot: the hash, and the key's number plus 1, or 0 when the slot is empty. */
  #slots: Int32Array = new Int32Array(16);
  /** Replaces the slots while the keys are dense. */
  #direct: Int32Array | undefined;
  /** While this holds, equal hashes mean equal keys, which saves a cache miss per lookup. */
  #allIntegers = true;
  #bits = 0;
  #strings: ShortStrings | undefined;

  get length(): number {
    return this.keys.length;
  }

  /** The key's number. A new key gets the next one. */
  add(key: unknown): number {
    this.#allowAnyKey();
    return this.#find(key, orderHash(key));
  }

  /** Writes each key's number to `numbers`. */
  addAll(keys: ArrayLike<unknown>, numbers: Int32Array, offset: number): void {
    if (keys.length === 0) return;
    if (typeof keys[0] === 'string') return this.#addStrings(keys, numbers, offset);
    const integers = this.#allIntegers ? asIntegers(keys) : undefined;
    if (!integers) return this.#addAny(keys, numbers, offset);
    this.#bits |= bitsOf(integers);
    const places = (this.#bits >>> 0) + 1;
    // Leaving takes twice the sparseness of entering, so the keys cannot make it go back and forth.
    const room = DIRECT_PLACES * (this.length + keys.length) * (this.#direct ? 2 : 1);
    const isDense = places <= (this.#direct?.length ?? 0) || places <= Math.min(room, 2 ** 27);
    if (isDense) return numberDirectly(this.#directTable(), this.keys, integers, numbers, offset);
    this.#useSlots();
    this.#addIntegers(integers, numbers, offset);
  }

  /** The keys' numbers by rising hash, ties in the order of arrival. */
  order(): Uint32Array {
    const slots = this.#slots;
    const { numbers } = this.keys;
    const hashes = new Uint32Array(this.length);
    if (this.#allIntegers)
      for (let i = 0; i < hashes.length; i++) hashes[i] = scramble(numbers[i] | 0);
    else {
      for (let at = 0; at < slots.length; at += 2)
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
    this.#direct = this.#strings = undefined;
  }

  /** Its rough size, with room for sorting. */
  size(): number {
    const tables = (this.#direct ?? this.#slots).byteLength + (this.#strings?.bytes ?? 0);
    return tables + this.length * 16 + this.keys.size();
  }

  #directTable(): Int32Array {
    if (this.#direct && this.#bits < this.#direct.length) return this.#direct;
    const table = new Int32Array(2 ** (32 - Math.clz32(this.#bits)));
    const { numbers, length } = this.keys;
    for (let i = 0; i < length; i++) table[numbers[i]] = i + 1;
    this.#slots = new Int32Array(0);
    this.#direct = table;
    return table;
  }

  #useSlots(): void {
    if (!this.#direct) return;
    const { numbers, length } = this.keys;
    this.#direct = undefined;
    this.#slots = new Int32Array(2 ** (34 - Math.clz32(length + 4)));
    for (let i = 0; i < length; i++) place(this.#slots, scramble(numbers[i] | 0), i + 1);
  }

  #allowAnyKey(): void {
    this.#useSlots();
    this.#allIntegers = false;
  }

  #addIntegers(keys: Int32Array, numbers: Int32Array, offset: number): void {
    const first = this.#slots;
    // No branch depends on these loads, so the processor overlaps their cache misses.
    for (let i = 0; i < keys.length; i++) {
      const hash = scramble(keys[i]);
      const at = (hash << 1) & (first.length - 2);
      numbers[offset + i] = (first[at + 1] & -Number(first[at] === hash)) - 1;
    }
    for (let i = 0; i < keys.length; i++) {
      if (numbers[offset + i] >= 0) continue;
      const hash = scramble(keys[i]);
      const slots = this.#slots;
      const mask = slots.length - 2;
      let at = (hash << 1) & mask;
      while (slots[at + 1] !== 0 && slots[at] !== hash) at = (at + 2) & mask;
      numbers[offset + i] =
        slots[at + 1] === 0 ? this.#insert(at, hash, keys[i]) : slots[at + 1] - 1;
    }
  }

  /** Other keys may be among them. */
  #addStrings(keys: ArrayLike<unknown>, numbers: Int32Array, offset: number): void {
    this.#allowAnyKey();
    this.#strings ??= new ShortStrings();
    const strings = this.#strings;
    strings.recall(keys, numbers, offset, this.length);
    for (let i = 0; i < keys.length; i++) {
      if (numbers[offset + i] >= 0) continue;
      let number = strings.search(i);
      if (number < 0) {
        number = this.#find(keys[i], orderHash(keys[i]));
        strings.remember(i, number);
      }
      numbers[offset + i] = number;
    }
  }

  #addAny(keys: ArrayLike<unknown>, numbers: Int32Array, offset: number): void {
    this.#allowAnyKey();
    for (let i = 0; i < keys.length; i++) numbers[offset + i] = orderHash(keys[i]);
    for (let i = 0; i < keys.length; i++)
      numbers[offset + i] = this.#find(keys[i], numbers[offset + i]);
  }

  #find(key: unknown, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const found = slots[at + 1];
      if (found === 0) return this.#insert(at, hash, key);
      if (slots[at] !== hash) continue;
      const known = this.keys.get(found - 1);
      if (known === key || keysEqual(known, key)) return found - 1;
    }
  }

  #insert(at: number, hash: number, key: unknown): number {
    if (typeof key === 'string' && key.length >= SLICED_LENGTH) this.keys.push(` ${key}`.slice(1));
    // -0 and 0 are one key, which comes out as 0.
    else this.keys.push(key === 0 ? 0 : key);
    const count = this.keys.length;
    this.#slots[at] = hash;
    this.#slots[at + 1] = count;
    if (count * 4 > this.#slots.length) this.#slots = doubled(this.#slots);
    return count - 1;
  }
}

function place(slots: Int32Array, hash: number, entry: number): void {
  const mask = slots.length - 2;
  let at = (hash << 1) & mask;
  while (slots[at + 1] !== 0) at = (at + 2) & mask;
  slots[at] = hash;
  slots[at + 1] = entry;
}

function doubled(old: Int32Array): Int32Array {
  const slots = new Int32Array(old.length * 2);
  for (let at = 0; at < old.length; at += 2)
    if (old[at + 1] !== 0) place(slots, old[at], old[at + 1]);
  return slots;
}
