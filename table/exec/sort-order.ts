// The order of rows, and a stable radix sort of one block. Text is in the order of its UTF-8 bytes,
// and missing values come last in either direction.
import type { RowsById } from '../../rdd/internal/common.js';
import type { EncodedBlock } from '../column/encoded.js';
import { isText, nanosOf, numbersOf, textOf } from './columns.js';

/** A column to sort by. */
export interface SortKey {
  position: number;
  descending: boolean;
}

/** A block's sort column, in one shape for numbers and text so that comparing stays monomorphic. */
export interface SortColumn {
  sign: number;
  isText: boolean;
  numbers: Float64Array;
  /** What times have after their milliseconds, if any has more. */
  nanos: Float64Array | undefined;
  codes: Int32Array;
  bytes: Uint8Array;
  offsets: Int32Array;
}

const NO_NUMBERS = new Float64Array(0);
const NO_INTEGERS = new Int32Array(0);
const NO_BYTES = new Uint8Array(0);
/** Ranges up to this long are sorted by insertion. */
const SHORT_RANGE = 24;
const LAST_DIGIT = 0xffffffff;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);
const counts = new Int32Array(2048);

/** Returns ascending keys on the columns at these positions. */
export const ascending = (positions: number[]): SortKey[] =>
  positions.map((position) => ({ position, descending: false }));

/** Prepares a block's columns for `compareRows`. */
export function sortColumns(block: EncodedBlock, keys: SortKey[]): SortColumn[] {
  return keys.map(({ position, descending }) => {
    const column = block.columns[position];
    const text = isText(column) ? textOf(column) : undefined;
    return {
      sign: descending ? -1 : 1,
      isText: text !== undefined,
      numbers: text ? NO_NUMBERS : numbersOf(column),
      nanos: nanosOf(column),
      codes: text?.codes ?? NO_INTEGERS,
      bytes: text?.dictionary.bytes ?? NO_BYTES,
      offsets: text?.dictionary.offsets ?? NO_INTEGERS,
    };
  });
}

/** Whether a row's value is missing. */
export const isMissingAt = (column: SortColumn, row: number): boolean =>
  column.isText ? column.codes[row] < 0 : Number.isNaN(column.numbers[row]);

/** Returns the nanoseconds of a row after its number. */
export const nanosAt = (column: SortColumn, row: number): number => column.nanos?.[row] || 0;

function compareTexts(a: SortColumn, i: number, b: SortColumn, j: number): number {
  const x = a.codes[i];
  const y = b.codes[j];
  if (x < 0 || y < 0) return Number(x < 0) - Number(y < 0);
  if (x === y && a.offsets === b.offsets && a.bytes === b.bytes) return 0;
  let p = a.offsets[x];
  let q = b.offsets[y];
  const longer = a.offsets[x + 1] - p - (b.offsets[y + 1] - q);
  for (const end = a.offsets[x + 1] - Math.max(0, longer); p < end; p++, q++) {
    if (a.bytes[p] !== b.bytes[q]) return a.sign * (a.bytes[p] - b.bytes[q]);
  }
  return longer && a.sign * longer;
}

/** Compares row `i` of `a` with row `j` of `b`, by the keys from `first` up to `end`. */
export function compareRows(
  a: SortColumn[],
  i: number,
  b: SortColumn[],
  j: number,
  first = 0,
  end = a.length,
): number {
  for (let k = first; k < end; k++) {
    const column = a[k];
    if (column.isText) {
      const order = compareTexts(column, i, b[k], j);
      if (order !== 0) return order;
      continue;
    }
    const x = column.numbers[i];
    const y = b[k].numbers[j];
    if (x === y) {
      if (column.nanos === undefined && b[k].nanos === undefined) continue;
      const finer = nanosAt(column, i) - nanosAt(b[k], j);
      if (finer !== 0) return column.sign * finer;
      continue;
    }
    if (x < y) return -column.sign;
    if (x > y) return column.sign;
    if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? 1 : -1;
  }
  return 0;
}

/** Counts the rows of the sorted `a` that are before row `j` of `b`, or with `orEqual` not after it. */
export function rowsBefore(
  a: SortColumn[],
  rows: number,
  b: SortColumn[],
  j: number,
  orEqual: boolean,
): number {
  let low = 0;
  for (let high = rows; low < high; ) {
    const middle = (low + high) >>> 1;
    if (compareRows(a, middle, b, j) < (orEqual ? 1 : 0)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A number's two radix digits are its 32-bit halves, changed to sort as unsigned integers. */
function numberDigits(
  { numbers, sign }: SortColumn,
  depth: number,
  order: Int32Array,
  digits: Uint32Array,
): void {
  for (let i = 0; i < order.length; i++) {
    const value = numbers[order[i]];
    double[0] = sign * value + 0;
    const flip = halves[1] >> 31;
    const digit = depth === 0 ? halves[1] ^ (flip | 0x80000000) : halves[0] ^ flip;
    digits[i] = Number.isNaN(value) ? -1 : digit;
  }
}

/** A time's third digit is its nanoseconds. */
function nanoDigits(column: SortColumn, order: Int32Array, digits: Uint32Array): void {
  for (let i = 0; i < order.length; i++) {
    const nanos = isMissingAt(column, order[i]) ? 0 : nanosAt(column, order[i]);
    digits[i] = column.sign > 0 ? nanos : ~nanos;
  }
}

/** A text's digit is three of its bytes, and then how many remain, counting up to four. */
function textDigits(
  { codes, bytes, offsets, sign }: SortColumn,
  depth: number,
  order: Int32Array,
  digits: Uint32Array,
): void {
  for (let i = 0; i < order.length; i++) {
    const code = codes[order[i]];
    if (code < 0) {
      digits[i] = LAST_DIGIT;
      continue;
    }
    const at = offsets[code] + 3 * depth;
    const left = offsets[code + 1] - at;
    const digit =
      (left > 0 ? bytes[at] << 24 : 0) |
      (left > 1 ? bytes[at + 1] << 16 : 0) |
      (left > 2 ? bytes[at + 2] << 8 : 0) |
      (Math.min(left, 4) + 1);
    digits[i] = sign > 0 ? digit : ~digit;
  }
}

function hasNextDigit(column: SortColumn, depth: number, digit: number): boolean {
  if (!column.isText) return depth < (column.nanos ? 2 : 1);
  return digit !== LAST_DIGIT && ((column.sign > 0 ? digit : ~digit) & 0xff) === 5;
}

/** Sorts `order` and `digits` together by the digits, skipping the bits in which none differ. */
function sortByDigits(
  order: Int32Array,
  digits: Uint32Array,
  spareOrder: Int32Array,
  spareDigits: Uint32Array,
): void {
  const { length } = order;
  let differing = 0;
  for (let i = 1; i < length; i++) differing |= digits[i] ^ digits[0];
  const bits = length < 1024 ? 7 : 11;
  const mask = (1 << bits) - 1;
  let [from, fromDigits, to, toDigits] = [order, digits, spareOrder, spareDigits];
  for (let shift = 0; shift < 32 && differing >>> shift !== 0; shift += bits) {
    while (((differing >>> shift) & 1) === 0) shift++;
    counts.fill(0, 0, mask + 1);
    for (let i = 0; i < length; i++) counts[(fromDigits[i] >>> shift) & mask]++;
    for (let bucket = 0, start = 0; bucket <= mask; bucket++) {
      const count = counts[bucket];
      counts[bucket] = start;
      start += count;
    }
    for (let i = 0; i < length; i++) {
      const at = counts[(fromDigits[i] >>> shift) & mask]++;
      to[at] = from[i];
      toDigits[at] = fromDigits[i];
    }
    [from, fromDigits, to, toDigits] = [to, toDigits, from, fromDigits];
  }
  if (from === order) return;
  order.set(from.subarray(0, length));
  digits.set(fromDigits.subarray(0, length));
}

function insertionSort(
  columns: SortColumn[],
  key: number,
  order: Int32Array,
  from: number,
  to: number,
): void {
  for (let i = from + 1; i < to; i++) {
    const row = order[i];
    let at = i;
    for (; at > from && compareRows(columns, order[at - 1], columns, row, key) > 0; at--) {
      order[at] = order[at - 1];
    }
    order[at] = row;
  }
}

/**
 * Returns the block's row numbers in sorted order. Rows that tie keep their order. `groups` holds
 * the rows in the order of the first key, if that is known.
 */
export function sortOrder(block: EncodedBlock, keys: SortKey[], groups?: RowsById): Int32Array {
  const { rows } = block;
  const columns = sortColumns(block, keys);
  const order = groups?.rows ?? new Int32Array(rows);
  for (let i = 0; !groups && i < rows; i++) order[i] = i;
  let sorted = 1;
  while (sorted < rows && compareRows(columns, order[sorted - 1], columns, order[sorted]) <= 0)
    sorted++;
  if (sorted >= rows) return order;
  const allDigits = new Uint32Array(rows);
  const spareOrder = new Int32Array(rows);
  const spareDigits = new Uint32Array(rows);
  // Each range holds rows that tie on everything before one digit of one key.
  const ranges = groups
    ? Array.from(groups.starts.subarray(1), (end, g) => [groups.starts[g], end, 1, 0])
    : [[0, rows, 0, 0]];
  for (let range = ranges.pop(); range; range = ranges.pop()) {
    const [from, to, key, depth] = range;
    const column = columns[key];
    const own = order.subarray(from, to);
    const digits = allDigits.subarray(from, to);
    if (column.isText) textDigits(column, depth, own, digits);
    else if (depth < 2) numberDigits(column, depth, own, digits);
    else nanoDigits(column, own, digits);
    sortByDigits(own, digits, spareOrder, spareDigits);
    for (let start = 0, end = 1; start < own.length; start = end++) {
      while (end < own.length && digits[end] === digits[start]) end++;
      if (end - start === 1) continue;
      const goesOn = hasNextDigit(column, depth, digits[start]);
      const next = goesOn ? key : key + 1;
      if (next === columns.length) continue;
      if (end - start <= SHORT_RANGE) insertionSort(columns, next, order, from + start, from + end);
      else ranges.push([from + start, from + end, next, goesOn ? depth + 1 : 0]);
    }
  }
  return order;
}
