// Numbers whole-number keys by their place in an array, which needs no hash and no comparison. Ids,
// codes and counts are most keys, and they usually lie close together.

/** The array may always have this many slots. */
const FREE_SLOTS = 2 ** 18;
/** Past that, it may take as much memory for each key as a hash table does. */
const SLOTS_PER_KEY = 16;

/** Returns the least and greatest of some 32-bit integers and NaNs, or undefined for other numbers. */
function wholeRange(values: Float64Array): [least: number, most: number] | undefined {
  let least = 0x7fffffff;
  let most = -0x80000000;
  for (let i = 0; i < values.length; i++) {
    const whole = values[i] | 0;
    if (whole === values[i]) {
      if (whole < least) least = whole;
      if (whole > most) most = whole;
    } else if (!Number.isNaN(values[i])) return undefined;
  }
  return [least, most];
}

/** A key is a number and, if the key has earlier columns, the id of those in `before`. */
export class DirectTable {
  size = 0;
  /**
   * A matrix with a row of `#width` slots for each id in `before`. Slot 0 is for the missing value,
   * and the rest are for the numbers from `#least` on. A slot holds its key's id + 1, or 0 if
   * unseen.
   */
  #slots = new Int32Array(0);
  #least = 0;
  #width = 1;

  /** Writes each key's id, or -1. */
  find(
    values: Float64Array,
    before: Int32Array | undefined,
    ids: Int32Array,
    findsMissing: boolean,
  ): void {
    const [slots, least, width] = [this.#slots, this.#least, this.#width];
    for (let i = 0; i < ids.length; i++) {
      const value = values[i];
      const whole = value | 0;
      const row = before === undefined ? 0 : before[i] * width;
      const place = whole - least + 1;
      if (row < 0 || row >= slots.length) ids[i] = -1;
      else if (whole === value) ids[i] = place > 0 && place < width ? slots[row + place] - 1 : -1;
      else ids[i] = findsMissing && Number.isNaN(value) ? slots[row] - 1 : -1;
    }
  }

  /** Writes each key's id, numbering new ones. It returns false if the keys do not suit an array. */
  add(
    values: Float64Array,
    before: Int32Array | undefined,
    height: number,
    ids: Int32Array,
  ): boolean {
    const done = height * this.#width <= this.#slots.length ? this.#add(values, before, ids, 0) : 0;
    if (done === ids.length) return true;
    if (!this.#grow(values, height)) return false;
    this.#add(values, before, ids, done);
    return true;
  }

  /** Returns the keys in the order of their ids. */
  keys(): { values: Float64Array; before: Int32Array } {
    const [slots, width] = [this.#slots, this.#width];
    const [values, before] = [new Float64Array(this.size), new Int32Array(this.size)];
    for (let at = 0; at < slots.length; at++) {
      if (slots[at] === 0) continue;
      values[slots[at] - 1] = at % width === 0 ? Number.NaN : this.#least + (at % width) - 1;
      before[slots[at] - 1] = at / width;
    }
    return { values, before };
  }

  /** Returns the first row whose key has no slot. */
  #add(
    values: Float64Array,
    before: Int32Array | undefined,
    ids: Int32Array,
    from: number,
  ): number {
    const [slots, least, width] = [this.#slots, this.#least, this.#width];
    let { size } = this;
    let i = from;
    for (; i < ids.length; i++) {
      const value = values[i];
      const whole = value | 0;
      let place = whole - least + 1;
      if (whole !== value || place <= 0 || place >= width) {
        if (!Number.isNaN(value)) break;
        place = 0;
      }
      if (before !== undefined) place += before[i] * width;
      let id = slots[place];
      if (id === 0) slots[place] = id = ++size;
      ids[i] = id - 1;
    }
    this.size = size;
    return i;
  }

  #grow(values: Float64Array, height: number): boolean {
    const [old, oldLeast, oldWidth] = [this.#slots, this.#least, this.#width];
    const range = wholeRange(values);
    if (!range) return false;
    let least = oldWidth > 1 ? Math.min(range[0], oldLeast) : range[0];
    const most = oldWidth > 1 ? Math.max(range[1], oldLeast + oldWidth - 2) : range[1];
    let width = least > most ? 1 : most - least + 2;
    // Width and height at least double when they grow, so sorted keys seldom force a copy.
    if (width > oldWidth && width < 2 * oldWidth) {
      if (most === oldLeast + oldWidth - 2) least -= 2 * oldWidth - width;
      width = 2 * oldWidth;
    }
    const oldHeight = old.length / oldWidth;
    const rows = height > oldHeight ? Math.max(height, 2 * oldHeight) : oldHeight;
    if (rows * width > Math.max(FREE_SLOTS, SLOTS_PER_KEY * (this.size + values.length)))
      return false;
    this.#slots = new Int32Array(rows * width);
    [this.#least, this.#width] = [width > 1 ? least + 0 : 0, width];
    for (let row = 0; row < oldHeight; row++) {
      this.#slots[row * width] = old[row * oldWidth];
      const own = old.subarray(row * oldWidth + 1, (row + 1) * oldWidth);
      if (own.length > 0) this.#slots.set(own, row * width + 1 + oldLeast - least);
    }
    return true;
  }
}
