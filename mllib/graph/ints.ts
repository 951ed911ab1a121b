// Collections of 32-bit integers, without the cost and the size limit of Array and Map.

/** Marks a node that has no label, or a key that is absent. */
export const NONE = -1;

export class IntList {
  length = 0;
  #items = new Int32Array(16);

  push(item: number): void {
    if (this.length === this.#items.length) this.#grow(1);
    this.#items[this.length++] = item;
  }

  append(source: Int32Array, from: number, to: number): void {
    if (this.length + to - from > this.#items.length) this.#grow(to - from);
    const items = this.#items;
    let end = this.length;
    for (let i = from; i < to; i++) items[end++] = source[i];
    this.length = end;
  }

  /** The items so far, not copied. */
  get items(): Int32Array {
    return this.#items.subarray(0, this.length);
  }

  #grow(more: number): void {
    const grown = new Int32Array((this.length + more) * 2);
    grown.set(this.#items);
    this.#items = grown;
  }
}

export function intLists(count: number): IntList[] {
  return Array.from({ length: count }, () => new IntList());
}

/** Numbers distinct integers 0, 1, 2... in order of arrival. */
export class IntIndex {
  readonly #keys = new IntList();
  /** Open addressing, two cells an entry: a key, and its number plus one. */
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

  /** The key's number, or NONE. */
  find(key: number): number {
    return this.#cells[this.#cellOf(key) + 1] - 1;
  }

  /** The key's number, which is new if the key is. */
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

/** Where each of these sizes starts when laid end to end, and then the total. */
export function startsOf(sizes: readonly number[]): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (const [i, size] of sizes.entries()) starts[i + 1] = starts[i] + size;
  return starts;
}

/** How many of the ascending numbers are below `value`. */
export function countBelow(ascending: Int32Array, value: number): number {
  let low = 0;
  for (let high = ascending.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

type Numbers = Int32Array | Uint32Array | Float64Array;

export function concat<Items extends Numbers>(
  Type: new (length: number) => Items,
  parts: readonly ArrayLike<number>[],
): Items {
  const whole = new Type(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function concatBy<Items extends Numbers, Part>(
  Type: new (length: number) => Items,
  parts: readonly Part[],
  itemsOf: (part: Part) => ArrayLike<number>,
): Items {
  return concat(Type, parts.map(itemsOf));
}

export function takeInts(items: Int32Array, positions: Int32Array): Int32Array {
  const taken = new Int32Array(positions.length);
  for (let i = 0; i < taken.length; i++) taken[i] = items[positions[i]];
  return taken;
}

/** The positions below `count` that pass a test. */
export function positionsWhere(count: number, test: (position: number) => unknown): Int32Array {
  const positions = new Int32Array(count);
  let kept = 0;
  for (let i = 0; i < count; i++) if (test(i)) positions[kept++] = i;
  return positions.subarray(0, kept);
}

/** The positions of `groups`, by the group that each names. */
export function positionsByGroup(groups: Int32Array, count: number): Int32Array[] {
  const sizes = new Int32Array(count);
  for (let i = 0; i < groups.length; i++) sizes[groups[i]]++;
  const next = startsOf([...sizes]);
  const positions = new Int32Array(groups.length);
  for (let i = 0; i < groups.length; i++) positions[next[groups[i]]++] = i;
  return Array.from(sizes, (size, group) => positions.subarray(next[group] - size, next[group]));
}
