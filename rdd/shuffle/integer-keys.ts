import type { GrowableColumn } from './growable-column.js';

/** The buffer behind the results of `asIntegers`, which every call reuses. */
let converted = new Int32Array(0);

function fromFloats(keys: Float64Array, integers: Int32Array): boolean {
  for (let i = 0; i < keys.length; i++) {
    integers[i] = keys[i];
    if (integers[i] !== keys[i]) return false;
  }
  return true;
}

function fromItems(keys: ArrayLike<unknown>, integers: Int32Array): boolean {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'number' || (key | 0) !== key) return false;
    integers[i] = key;
  }
  return true;
}

/**
 * Returns the keys as 32-bit integers if they all are such, because loops over one type of array
 * are much faster. The result is valid until the next call.
 */
export function asIntegers(keys: ArrayLike<unknown>): Int32Array | undefined {
  if (keys instanceof Int32Array) return keys;
  if (typeof keys[0] !== 'number') return undefined;
  if (converted.length < keys.length) converted = new Int32Array(keys.length);
  const integers = converted.subarray(0, keys.length);
  return (keys instanceof Float64Array ? fromFloats : fromItems)(keys as Float64Array, integers)
    ? integers
    : undefined;
}

/**
 * Returns the bitwise OR of the keys. Read as unsigned, it bounds the largest key within a factor
 * of 2.
 */
export function bitwiseOr(keys: Int32Array): number {
  let bits = 0;
  for (let i = 0; i < keys.length; i++) bits |= keys[i];
  return bits;
}

/**
 * Writes each key's id to `ids`, and adds new keys to `known`. `table` is indexed by the key
 * itself, and holds the key's id plus 1, or 0 for a key not yet seen.
 */
export function assignIdsDirectly(
  table: Int32Array,
  known: GrowableColumn,
  keys: Int32Array,
  ids: Int32Array,
  offset: number,
): void {
  // No branch depends on these loads, so the processor overlaps their cache misses.
  for (let i = 0; i < keys.length; i++) ids[offset + i] = table[keys[i]] - 1;
  for (let i = 0; i < keys.length; i++) {
    if (ids[offset + i] >= 0) continue;
    const key = keys[i];
    if (table[key] === 0) {
      known.push(key);
      table[key] = known.length;
    }
    ids[offset + i] = table[key] - 1;
  }
}
