// Packs keys into four 32-bit words each, in which form they are hashed and compared.
import type { EncodedBlock, EncodedColumn, TextColumn } from '../column/encoded.js';
import { isText, nanosOf, numbersOf, textOf, viewOf } from './columns.js';

/** Keys are packed this many at a time, so that their words stay in the first-level cache. */
export const CHUNK = 1024;
/**
 * The first word of a key is its tag. A tag below this one is the length of a text whose bytes are
 * the other three words. A longer text has two hashes and its length there.
 */
export const LONG = 13;
/** The tag of a missing value. */
export const MISSING = 14;

/** The packed keys of the chunk that a thread is working on. */
export const words = new Int32Array(4 * CHUNK);

/** For each length up to 12, the masks that clear the bytes past it in each of three words. */
const MASKS = Int32Array.from({ length: 4 * LONG }, (_, i) => {
  const kept = (i >> 2) - 4 * (i & 3);
  return kept >= 4 ? -1 : kept <= 0 ? 0 : (1 << (8 * kept)) - 1;
});

/** Hashes the packed key that starts at `at`. Its leading bits are the best mixed. */
export function hashWords(keys: Int32Array, at: number): number {
  let hash = Math.imul(keys[at + 1] + (keys[at] & 15), 0x9e3779b1);
  hash = Math.imul((hash ^ (hash >>> 15)) + keys[at + 2], 0x85ebca6b);
  hash = Math.imul((hash ^ (hash >>> 15)) + keys[at + 3], 0xc2b2ae35);
  return Math.imul(hash ^ (hash >>> 16), 0x9e3779b1);
}

function packLongText(view: DataView, start: number, end: number, at: number): void {
  let a = view.getInt32(end - 4, true);
  let b = view.getInt32(end - 8, true);
  for (let i = start; i + 8 <= end; i += 8) {
    a = Math.imul((a ^ (a >>> 15)) + view.getInt32(i, true), 0x9e3779b1);
    b = Math.imul((b ^ (b >>> 13)) + view.getInt32(i + 4, true), 0x85ebca6b);
  }
  words[at] = LONG;
  words[at + 1] = a;
  words[at + 2] = b;
  words[at + 3] = end - start;
}

/** Packs `count` texts from row `from` on into `words`. `view` shows the dictionary's bytes. */
export function packTexts(column: TextColumn, view: DataView, from: number, count: number): void {
  const { codes } = column;
  const { bytes, offsets } = column.dictionary;
  const lastWholeStart = bytes.length - 12;
  const [keys, masks] = [words, MASKS];
  for (let i = 0, at = 0; i < count; i++, at += 4) {
    const code = codes[from + i];
    const start = code < 0 ? 0 : offsets[code];
    const length = code < 0 ? 0 : offsets[code + 1] - start;
    keys[at] = code < 0 ? MISSING : length;
    if (length >= LONG) packLongText(view, start, start + length, at);
    else if (start <= lastWholeStart) {
      keys[at + 1] = view.getInt32(start, true) & masks[4 * length];
      keys[at + 2] = view.getInt32(start + 4, true) & masks[4 * length + 1];
      keys[at + 3] = view.getInt32(start + 8, true) & masks[4 * length + 2];
    } else {
      keys[at + 1] = keys[at + 2] = keys[at + 3] = 0;
      for (let j = 0; j < length; j++) keys[at + 1 + (j >> 2)] |= bytes[start + j] << (8 * (j & 3));
    }
  }
}

/** Packs numbers into `words`, each with the integer of its row in `before`. -0 is packed as 0. */
export function packNumbers(
  values: Float64Array,
  before: Int32Array | undefined,
  from: number,
  count: number,
): void {
  const keys = words;
  const bits = new Int32Array(values.buffer, values.byteOffset + 8 * from, 2 * count);
  for (let i = 0, at = 0; i < count; i++, at += 4) {
    const value = values[from + i];
    // NaN and zero have several patterns of bits, and fail this test.
    const mask = Math.abs(value) > 0 ? -1 : 0;
    keys[at] = Number.isNaN(value) ? MISSING : 0;
    keys[at + 1] = bits[2 * i] & mask;
    keys[at + 2] = bits[2 * i + 1] & mask;
    keys[at + 3] = before === undefined ? 0 : before[from + i];
  }
}

/** Whether `keyNumbers` gives a time a number of its own. A double has room for microseconds near 1970. */
export const fitsOneNumber = (millis: number, nanos: number): boolean =>
  !nanos || ((nanos | 0) % 1000 === 0 && Math.abs(millis) < 2 ** 43 - 1);

/** Returns a number for each row, which is the same for equal keys. A time's is its instant, with a fraction. */
export function keyNumbers(column: EncodedColumn): Float64Array {
  const [numbers, nanos] = [numbersOf(column), nanosOf(column)];
  if (!nanos) return numbers;
  const instants = new Float64Array(numbers.length);
  for (let i = 0; i < numbers.length; i++) instants[i] = numbers[i] + (nanos[i] || 0) / 1e6;
  return instants;
}

/** Turns key columns into texts and plain numbers. A vector gives one part for each position. */
export function keyParts(columns: EncodedColumn[]): (TextColumn | Float64Array)[] {
  return columns.flatMap((column): (TextColumn | Float64Array)[] => {
    if (isText(column)) return [textOf(column)];
    if (column.type !== 'vector') return [keyNumbers(column)];
    const { size, values } = column;
    return Array.from({ length: size }, (_, j) =>
      new Float64Array(values.length / size).map((_, row) => values[row * size + j]),
    );
  });
}

const DOUBLE = new Float64Array(1);
const HALVES = new Int32Array(DOUBLE.buffer);
const MULTIPLIER = 0x2c1b3c6d;

function addNumberHashes(values: Float64Array, hashes: Int32Array): void {
  const [double, halves] = [DOUBLE, HALVES];
  for (let i = 0; i < hashes.length; i++) {
    const value = values[i];
    let hash = value | 0;
    if (hash !== value && !Number.isNaN(value)) {
      double[0] = value;
      hash = Math.imul(halves[0] ^ (halves[0] >>> 15), 0x85ebca6b) ^ halves[1];
      hash ^= hash >>> 16;
    }
    hashes[i] = Math.imul(hashes[i], MULTIPLIER) + hash;
  }
}

function addTextHashes(column: TextColumn, hashes: Int32Array): void {
  const { codes, dictionary } = column;
  if (2 * dictionary.offsets.length < codes.length) {
    const entries = new Int32Array(dictionary.offsets.length);
    const known = new Int32Array(entries.length);
    for (let i = 0; i < entries.length; i++) entries[i] = i - 1;
    addTextHashes({ ...column, codes: entries }, known);
    for (let i = 0; i < codes.length; i++)
      hashes[i] = Math.imul(hashes[i], MULTIPLIER) + known[codes[i] + 1];
    return;
  }
  const view = viewOf(dictionary.bytes);
  for (let from = 0; from < codes.length; from += CHUNK) {
    const length = Math.min(CHUNK, codes.length - from);
    packTexts(column, view, from, length);
    for (let i = 0; i < length; i++)
      hashes[from + i] = Math.imul(hashes[from + i], MULTIPLIER) + hashWords(words, 4 * i);
  }
}

/** Hashes each row of `keys` into an array of zeros. A single 32-bit integer is its own hash. */
export function hashKeys(
  keys: EncodedBlock,
  hashes: Int32Array = new Int32Array(keys.rows),
): Int32Array {
  for (const part of keyParts(keys.columns)) {
    if (part instanceof Float64Array) addNumberHashes(part, hashes);
    else addTextHashes(part, hashes);
  }
  return hashes;
}

/** Assigns each row of `keys` to one of `count` buckets. Each `seed` gives another assignment. */
export function hashBuckets(keys: EncodedBlock, count: number, seed: number): Int32Array {
  const hashes = hashKeys(keys);
  const salt = Math.imul(seed, 0x9e3779b1);
  for (let i = 0; i < hashes.length; i++) {
    // A hash table places a key by the leading bits of `hashWords`. They are mixed again here, or
    // the keys of one bucket would crowd a part of the table.
    let hash = Math.imul(hashes[i] + salt, MULTIPLIER);
    hash = Math.imul(hash ^ (hash >>> 15), 0x297a2d39);
    hashes[i] = ((hash >>> 8) * count) / 2 ** 24;
  }
  return hashes;
}
