const TWO_32 = 2 ** 32;

/** MurmurHash3's finaliser: every input bit reaches every output bit. */
function scramble(word: number): number {
  let h = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return h ^ (h >>> 16);
}

function absorb(state: number, integer: number): number {
  const low = scramble((state + 0x9e3779b9) ^ integer);
  return scramble((low + 0x7f4a7c15) ^ Math.floor(integer / TWO_32));
}

/** A number in [0, 1) fixed by three integers, for draws that must not depend on their order. */
export function uniformAt(seed: number, stream: number, index: number): number {
  return (absorb(absorb(absorb(1, seed), stream), index) >>> 0) / TWO_32;
}

/**
 * A seeded generator (sfc32) that gives the same numbers on every machine. It is not for secrets.
 *
 * @example
 * ```ts
 * const roll = (partition: number) => new Random(42, partition).int(6);
 * roll(3) === roll(3); // => true
 * new Random(42).sample(3, 10); // => [0, 1, 2]
 * ```
 */
export class Random {
  #a: number;
  #b: number;
  #c: number;
  #counter = 1;

  /** `streams` are integers, such as a round and a partition, that select an unrelated sequence. */
  constructor(seed: number, ...streams: number[]) {
    const keys = [seed, ...streams];
    this.#a = keys.reduce(absorb, 1);
    this.#b = keys.reduce(absorb, 2);
    this.#c = keys.reduce(absorb, 3);
    for (let i = 0; i < 12; i++) this.uint32();
  }

  /** Returns 32 random bits as an unsigned integer. */
  uint32(): number {
    const result = (this.#a + this.#b + this.#counter) | 0;
    this.#counter = (this.#counter + 1) | 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + result) | 0;
    return result >>> 0;
  }

  /** Returns a uniform number in [0, 1), with 53 random bits. */
  next(): number {
    return ((this.uint32() >>> 5) * 2 ** 26 + (this.uint32() >>> 6)) / 2 ** 53;
  }

  /** Returns a uniform integer from 0 to `count` - 1. */
  int(count: number): number {
    return Math.floor(this.next() * count);
  }

  /** Returns a normal number with mean 0 and variance 1. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
  }

  /** Shuffles an array or typed array in place, and returns it. */
  shuffle<Items extends { length: number; [index: number]: unknown }>(items: Items): Items {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.int(i + 1);
      const item = items[i];
      items[i] = items[j];
      items[j] = item;
    }
    return items;
  }

  /**
   * Draws `count` distinct integers below `size`, or all of them if there are fewer, in ascending
   * order. Costs O(count log count).
   */
  sample(size: number, count: number): number[] {
    const chosen = new Set<number>();
    for (let top = Math.max(0, size - count); top < size; top++) {
      const pick = this.int(top + 1);
      chosen.add(chosen.has(pick) ? top : pick);
    }
    return [...chosen].sort((a, b) => a - b);
  }
}
