import type { GrowableColumn } from './growable-column.js';

/** Three integers hold this many Latin-1 characters. */
export const SHORT_LENGTH = 12;
/** A slot is a head and those three integers. The head is the key's id plus 1, above its length. */
const SLOT = 4;
const LENGTH_BITS = 4;
const LENGTH_MASK = 2 ** LENGTH_BITS - 1;
/** The length of a key that is no short string. No slot has it. */
const UNPACKED = LENGTH_MASK;

/** The current batch: each key's length and characters, and where its search starts. */
let packed = new Int32Array(0);
let homes = new Int32Array(0);
const sink = new Int32Array(1);

/** The position of a packed key's first slot, in a table of 2 ** (32 - `shift`) slots. */
function homeOf(a: number, b: number, c: number, shift: number): number {
  const hash = Math.imul(a, 0x2c1b3c6d) ^ Math.imul(b, 0x297a2d39) ^ Math.imul(c, 0x5bd1e995);
  return (Math.imul(hash ^ (hash >>> 16), 0x85ebca6b) >>> shift) << 2;
}

function pack(keys: ArrayLike<unknown>, shift: number): void {
  if (homes.length < keys.length) {
    packed = new Int32Array(keys.length * SLOT);
    homes = new Int32Array(keys.length);
  }
  // Locals spare V8 a load and a check of the module's variables in each round.
  const [out, starts] = [packed, homes];
  for (let i = 0, at = 0; i < keys.length; i++, at += SLOT) {
    const key = keys[i];
    let a = 0;
    let b = 0;
    let c = 0;
    let length = UNPACKED;
    if (typeof key === 'string' && key.length <= SHORT_LENGTH) {
      let codes = 0;
      for (let j = 0; j < key.length; j++) {
        const code = key.charCodeAt(j);
        codes |= code;
        c = (c << 8) | (b >>> 24);
        b = (b << 8) | (a >>> 24);
        a = (a << 8) | code;
      }
      if (codes <= 0xff) length = key.length;
    }
    out[at] = length;
    out[at + 1] = a;
    out[at + 2] = b;
    out[at + 3] = c;
    starts[i] = homeOf(a, b, c, shift);
  }
}

/** Loads each key's cache line. In so short a loop, the processor overlaps dozens of misses. */
function prefetch(slots: Int32Array, count: number): void {
  const starts = homes;
  let seen = 0;
  for (let i = 0; i < count; i++) seen |= slots[starts[i]];
  // Loads whose values go nowhere would be compiled away.
  sink[0] = seen;
}

/** Writes the id of each key that is in its first slot, and -1 for the others, with no branch. */
function probeFirstSlots(slots: Int32Array, count: number, ids: Int32Array, offset: number): void {
  const [batch, starts] = [packed, homes];
  for (let i = 0, from = 0; i < count; i++, from += SLOT) {
    const at = starts[i];
    const difference =
      ((slots[at] & LENGTH_MASK) ^ batch[from]) |
      (slots[at + 1] ^ batch[from + 1]) |
      (slots[at + 2] ^ batch[from + 2]) |
      (slots[at + 3] ^ batch[from + 3]);
    ids[offset + i] = ((slots[at] >> LENGTH_BITS) - 1) | ((difference | (0 - difference)) >> 31);
  }
}

/**
 * The ids of short Latin-1 strings, with their characters packed into the table itself. Comparing
 * two strings otherwise costs a call and two cache misses, which is most of the time of a word count.
 */
export class ShortStrings {
  #slots = new Int32Array(SLOT << 4);
  #shift = 32 - 4;
  #size = 0;

  get bytes(): number {
    return this.#slots.byteLength;
  }

  /**
   * Writes the id of each of `keys` to `ids`. A new short string is pushed to `known`, and its id is
   * its position there. `idOfOther` is asked for each key that is no short string.
   */
  addAll(
    keys: ArrayLike<unknown>,
    ids: Int32Array,
    offset: number,
    known: GrowableColumn,
    idOfOther: (key: unknown) => number,
  ): void {
    while (2 * SLOT * (this.#size + keys.length) > this.#slots.length) this.#grow();
    const slots = this.#slots;
    pack(keys, this.#shift);
    prefetch(slots, keys.length);
    probeFirstSlots(slots, keys.length, ids, offset);
    const [batch, starts, mask] = [packed, homes, slots.length - 1];
    for (let i = 0; i < keys.length; i++) {
      if (ids[offset + i] >= 0) continue;
      const length = batch[SLOT * i];
      if (length === UNPACKED) {
        ids[offset + i] = idOfOther(keys[i]);
        continue;
      }
      const a = batch[SLOT * i + 1];
      const b = batch[SLOT * i + 2];
      const c = batch[SLOT * i + 3];
      let at = starts[i];
      for (; slots[at] !== 0; at = (at + SLOT) & mask) {
        const difference = (slots[at + 1] ^ a) | (slots[at + 2] ^ b) | (slots[at + 3] ^ c);
        if ((difference | ((slots[at] & LENGTH_MASK) ^ length)) === 0) break;
      }
      if (slots[at] === 0) {
        known.push(keys[i]);
        this.#size++;
        slots[at] = (known.length << LENGTH_BITS) | length;
        slots[at + 1] = a;
        slots[at + 2] = b;
        slots[at + 3] = c;
      }
      ids[offset + i] = (slots[at] >> LENGTH_BITS) - 1;
    }
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(2 * old.length);
    const shift = --this.#shift;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from] === 0) continue;
      let at = homeOf(old[from + 1], old[from + 2], old[from + 3], shift);
      while (slots[at] !== 0) at = (at + SLOT) & (slots.length - 1);
      for (let j = 0; j < SLOT; j++) slots[at + j] = old[from + j];
    }
    this.#slots = slots;
  }
}
