import { inspect } from 'node:util';
import { RddError } from '../errors.js';

/**
 * Compares keys for sorting: numbers and BigInts by value with NaN last, strings by code point,
 * false before true, Dates by time, and tuples item by item. null follows every other key, as
 * in a table. Throws for any other pair.
 */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  if (typeof a === 'string' && typeof b === 'string') return compareStrings(a, b);
  return compareOthers(a, b);
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return x < 0xd800 || y < 0xd800 ? x - y : rank(x) - rank(y);
  }
  return a.length - b.length;
}

/** Surrogates encode the code points above U+FFFF, so they sort after every other unit. */
const rank = (unit: number): number => (unit < 0xe000 ? unit + 0x10000 : unit);

const isNumeric = (key: unknown): key is number | bigint =>
  typeof key === 'number' || typeof key === 'bigint';

const isSequence = (key: unknown): key is ArrayLike<unknown> =>
  Array.isArray(key) || (ArrayBuffer.isView(key) && 'length' in key);

function compareOthers(a: unknown, b: unknown): number {
  if (isSequence(a) && isSequence(b)) {
    const shared = Math.min(a.length, b.length);
    for (let i = 0; i < shared; i++) {
      const order = compareKeys(a[i], b[i]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  if (typeof a === 'boolean' && typeof b === 'boolean') return Number(a) - Number(b);
  if (a instanceof Date && b instanceof Date) return compareNumbers(a.getTime(), b.getTime());
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (a === undefined && b === undefined) return 0;
  const show = (key: unknown): string =>
    inspect(key, { depth: 1, maxArrayLength: 5, maxStringLength: 40, breakLength: Infinity });
  throw new RddError(
    `Cannot order ${show(a)} and ${show(b)}. Give a key function that returns numbers, ` +
      'strings, booleans, Dates or tuples of them, all of one kind.',
  );
}
