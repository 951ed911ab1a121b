import { hashKey, keysEqual } from '../codec/keys.js';
import { GrowableColumn } from './growable-column.js';
import { asIntegers, assignIdsDirectly, bitwiseOr } from './integer-keys.js';
import { identityOrder, radixSort } from './radix-sort.js';
import { SHORT_LENGTH, ShortStrings } from './short-strings.js';

/** Mixes a 32-bit integer one-to-one, independently of the hash that chose the key's partition. */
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
/** Integer keys index a table directly if it needs at most this many entries for each key. */
const DIRECT_ENTRIES_PER_KEY = 16;

const mayBeShort = (key: unknown): boolean => typeof key === 'string' && key.length <= SHORT_LENGTH;

/**
 * A hash table that gives distinct keys the ids 0, 1, 2, ... in order of arrival. It uses open
 * addressing on a typed array, with faster paths for integers and short strings.
 */
export class KeyIndex {
  readonly keys = new GrowableColumn();
  /** Each slot is two integers: the key's hash, and its id plus 1, or 0 when the slot is empty. */
  #slots: Int32Array = new Int32Array(16);
  /**
   * A table indexed by the key itself, which replaces the slots while the keys are dense integers.
   */
  #direct: Int32Array | undefined;
  /**
   * While all keys are integers, equal hashes mean equal keys, which saves a cache miss per lookup.
   */
  #allIntegers = true;
  #bits = 0;
  /** Short strings are kept here, and not in the slots. */
  #strings: ShortStrings | undefined;
  #usedSlots = 0;
  readonly #findAny = (key: unknown): number => this.#find(key, orderHash(key));

  get length(): number {
    return this.keys.length;
  }

  /** Returns the key's id, giving a new key the next free one. */
  add(key: unknown): number {
    const ids = new Int32Array(1);
    this.#addAny([key], ids, 0);
    return ids[0];
  }

  /** Adds a batch of keys, and writes their ids to `ids` from `offset` on. */
  addAll(keys: ArrayLike<unknown>, ids: Int32Array, offset: number): void {
    if (keys.length === 0) return;
    const mayBeIntegers = this.#allIntegers && typeof keys[0] !== 'string';
    const integers = mayBeIntegers ? asIntegers(keys) : undefined;
    if (!integers) return this.#addAny(keys, ids, offset);
    this.#bits |= bitwiseOr(integers);
    const entries = (this.#bits >>> 0) + 1;
    // The direct table is dropped only at twice the sparseness at which it is adopted, so that the
    // index does not keep switching between the two forms.
    const room = DIRECT_ENTRIES_PER_KEY * (this.length + keys.length) * (this.#direct ? 2 : 1);
    const isDense = entries <= (this.#direct?.length ?? 0) || entries <= Math.min(room, 2 ** 27);
    if (isDense) return assignIdsDirectly(this.#directTable(), this.keys, integers, ids, offset);
    this.#useSlots();
    this.#addIntegers(integers, ids, offset);
  }

  /** Returns the key ids sorted by `orderHash`, with ties in order of arrival. */
  order(): Uint32Array {
    const slots = this.#slots;
    const { numbers } = this.keys;
    const hashes = new Uint32Array(this.length);
    if (this.#allIntegers)
      for (let i = 0; i < hashes.length; i++) hashes[i] = scramble(numbers[i] | 0);
    else {
      const items = this.keys.items ?? [];
      for (let i = 0; i < items.length; i++)
        if (mayBeShort(items[i])) hashes[i] = orderHash(items[i]);
      for (let at = 0; at < slots.length; at += 2)
        if (slots[at + 1] !== 0) hashes[slots[at + 1] - 1] = slots[at];
    }
    const order = identityOrder(this.length);
    radixSort(hashes, order);
    return order;
  }

  /** Releases the memory. The index must not be used afterwards. */
  free(): void {
    this.keys.free();
    this.#slots = new Int32Array(0);
    this.#direct = this.#strings = undefined;
  }

  /** Estimates the index's heap bytes, including what `order` will need. */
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
    this.#usedSlots = length;
    this.#slots = new Int32Array(2 ** (34 - Math.clz32(length + 4)));
    for (let i = 0; i < length; i++) insertSlot(this.#slots, scramble(numbers[i] | 0), i + 1);
  }

  #allowAnyKey(): void {
    this.#useSlots();
    this.#allIntegers = false;
  }

  #addIntegers(keys: Int32Array, ids: Int32Array, offset: number): void {
    const first = this.#slots;
    // No branch depends on these loads, so the processor overlaps their cache misses.
    for (let i = 0; i < keys.length; i++) {
      const hash = scramble(keys[i]);
      const at = (hash << 1) & (first.length - 2);
      ids[offset + i] = (first[at + 1] & -Number(first[at] === hash)) - 1;
    }
    for (let i = 0; i < keys.length; i++) {
      if (ids[offset + i] >= 0) continue;
      const hash = scramble(keys[i]);
      const slots = this.#slots;
      const mask = slots.length - 2;
      let at = (hash << 1) & mask;
      while (slots[at + 1] !== 0 && slots[at] !== hash) at = (at + 2) & mask;
      ids[offset + i] = slots[at + 1] === 0 ? this.#insert(at, hash, keys[i]) : slots[at + 1] - 1;
    }
  }

  #addAny(keys: ArrayLike<unknown>, ids: Int32Array, offset: number): void {
    this.#allowAnyKey();
    if (Array.isArray(keys) && keys.some(mayBeShort)) {
      this.#strings ??= new ShortStrings();
      this.#strings.addAll(keys, ids, offset, this.keys, this.#findAny);
      return;
    }
    for (let i = 0; i < keys.length; i++) ids[offset + i] = orderHash(keys[i]);
    for (let i = 0; i < keys.length; i++) ids[offset + i] = this.#find(keys[i], ids[offset + i]);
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
    if (++this.#usedSlots * 4 > this.#slots.length) this.#slots = doubled(this.#slots);
    return count - 1;
  }
}

function insertSlot(slots: Int32Array, hash: number, entry: number): void {
  const mask = slots.length - 2;
  let at = (hash << 1) & mask;
  while (slots[at + 1] !== 0) at = (at + 2) & mask;
  slots[at] = hash;
  slots[at + 1] = entry;
}

function doubled(old: Int32Array): Int32Array {
  const slots = new Int32Array(old.length * 2);
  for (let at = 0; at < old.length; at += 2)
    if (old[at + 1] !== 0) insertSlot(slots, old[at], old[at + 1]);
  return slots;
}
