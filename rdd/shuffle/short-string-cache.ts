/** Three integers hold this many Latin-1 characters and their count. */
const MAX_LENGTH = 11;
/** A slot is those three integers followed by the key's id. */
const SLOT = 4;
const SLOTS = { least: 1 << 6, most: 1 << 19, perKey: 2 };
/** A string may lie in any slot of its cache line, which has this many integers. */
const LINE = 16;
const UNPACKABLE = -1;

/** The current batch, with one slot for each key that ends in its hash in place of its id. */
let packed = new Int32Array(0);
const sink = new Int32Array(1);

function pack(keys: ArrayLike<unknown>): void {
  if (packed.length < keys.length * SLOT) packed = new Int32Array(keys.length * SLOT);
  const out = packed;
  for (let i = 0, at = 0; i < keys.length; i++, at += SLOT) {
    const key = keys[i];
    let a = 0;
    let b = 0;
    let c = 0;
    let codes = 0x100;
    if (typeof key === 'string' && key.length <= MAX_LENGTH) {
      codes = 0;
      for (let j = 0; j < key.length; j++) {
        const code = key.charCodeAt(j);
        codes |= code;
        c = (c << 8) | (b >>> 24);
        b = (b << 8) | (a >>> 24);
        a = (a << 8) | code;
      }
      // Never 0, so that an empty slot matches nothing.
      c |= (key.length + 1) << 24;
    }
    out[at] = a;
    out[at + 1] = b;
    out[at + 2] = codes > 0xff ? UNPACKABLE : c;
    const hash = Math.imul(a, 0x2c1b3c6d) ^ Math.imul(b, 0x297a2d39) ^ Math.imul(c, 0x5bd1e995);
    out[at + 3] = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b) >>> 8;
  }
}

/** Loads each key's cache line. In so short a loop, the processor overlaps dozens of misses. */
function prefetch(slots: Int32Array, batch: Int32Array, end: number): void {
  const mask = slots.length - SLOT;
  let seen = 0;
  for (let at = 3; at < end; at += SLOT) seen |= slots[batch[at] & mask];
  // Loads whose values go nowhere would be compiled away.
  sink[0] = seen;
}

/**
 * Caches the ids of short strings, with their characters packed into the table itself. Comparing
 * two strings otherwise costs a call and two cache misses, which is most of the time of a word
 * count. When a cache line is full, a new string replaces an earlier one.
 */
export class ShortStringCache {
  #slots = new Int32Array(0);

  get bytes(): number {
    return this.#slots.byteLength;
  }

  /**
   * Makes `keys` the current batch, and writes each key's id to `ids`, or -1 if the key is not in
   * its home slot. The cache grows to suit `known`, the number of distinct keys so far.
   */
  lookUpBatch(keys: ArrayLike<unknown>, ids: Int32Array, offset: number, known: number): void {
    const wanted = Math.min(SLOTS.most, Math.max(SLOTS.least, known * SLOTS.perKey));
    if (this.#slots.length < wanted * SLOT)
      this.#slots = new Int32Array(SLOT << (32 - Math.clz32(wanted - 1)));
    pack(keys);
    const [slots, batch] = [this.#slots, packed];
    const mask = slots.length - SLOT;
    prefetch(slots, batch, keys.length * SLOT);
    for (let i = 0, from = 0; i < keys.length; i++, from += SLOT) {
      const at = batch[from + 3] & mask;
      const difference =
        (slots[at] ^ batch[from]) |
        (slots[at + 1] ^ batch[from + 1]) |
        (slots[at + 2] ^ batch[from + 2]);
      ids[offset + i] = slots[at + 3] | ((difference | -difference) >> 31);
    }
  }

  /** Looks for key `i` of the current batch in its whole cache line, and returns its id or -1. */
  search(i: number): number {
    const slots = this.#slots;
    const from = i * SLOT;
    const home = packed[from + 3] & (slots.length - SLOT);
    for (let step = 0; step < LINE; step += SLOT) {
      const at = home ^ step;
      if (
        slots[at] === packed[from] &&
        slots[at + 1] === packed[from + 1] &&
        slots[at + 2] === packed[from + 2]
      )
        return slots[at + 3];
    }
    return -1;
  }

  /** Caches the id of key `i` of the current batch, if that key is a short Latin-1 string. */
  insert(i: number, id: number): void {
    const from = i * SLOT;
    if (packed[from + 2] === UNPACKABLE) return;
    const slots = this.#slots;
    const home = packed[from + 3] & (slots.length - SLOT);
    let step = 0;
    while (step < LINE - SLOT && slots[(home ^ step) + 2] !== 0) step += SLOT;
    const at = home ^ step;
    slots[at] = packed[from];
    slots[at + 1] = packed[from + 1];
    slots[at + 2] = packed[from + 2];
    slots[at + 3] = id;
  }
}
