import type { Column } from './column.js';

/** Reused by every call, so its content is valid until the next one. */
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

/** The keys as 32-bit integers, if they all are. Loops over one type of array are much faster. */
export function asIntegers(keys: ArrayLike<unknown>): Int32Array | undefined {
  if (keys instanceof Int32Array) return keys;
  if (typeof keys[0] !== 'number') return undefined;
  if (converted.length < keys.length) converted = new Int32Array(keys.length);
  const integers = converted.subarray(0, keys.length);
  return (keys instanceof Float64Array ? fromFloats : fromItems)(keys as Float64Array, integers)
    ? integers
    : undefined;
}

/** All the keys' bits together. As an unsigned number it is at least the largest key, and under twice that. */
export function bitsOf(keys: Int32Array): number {
  let bits = 0;
  for (let i = 0; i < keys.length; i++) bits |= keys[i];
  return bits;
}

/** Numbers keys through a table that has a place for each possible one: its number plus 1, or 0. */
export function numberDirectly(
  table: Int32Array,
  known: Column,
  keys: Int32Array,
  numbers: Int32Array,
  offset: number,
): void {
  // No branch depends on these loads, so the processor overlaps their cache misses.
  for (let i = 0; i < keys.length; i++) numbers[offset + i] = table[keys[i]] - 1;
  for (let i = 0; i < keys.length; i++) {
    if (numbers[offset + i] >= 0) continue;
    const key = keys[i];
    if (table[key] === 0) {
      known.push(key);
      table[key] = known.length;
    }
    numbers[offset + i] = table[key] - 1;
  }
}
