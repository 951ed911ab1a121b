import { compareKeys } from '../codec/keys.js';
import { prefixOfString, WIDE } from './cells.js';
import type { GrowableColumn } from './growable-column.js';
import { identityOrder, radixSort } from './radix-sort.js';
import { RowStore } from './row-store.js';

const INSERTION_SORT_LENGTH = 12;
const MAX_ROUNDS = 8;

type Compare = (a: number, b: number) => number;
/**
 * Fills in an order-preserving 32-bit prefix for each key. It returns 'equal' instead if the keys
 * are all equal, and 'unfit' if prefixes cannot order them.
 */
type PrefixComputer = (
  order: Uint32Array,
  prefixes: Uint32Array,
  round: number,
) => 'filled' | 'equal' | 'unfit';

function numberPrefixes(numbers: Float64Array): PrefixComputer {
  return (order, prefixes) => {
    let min = Infinity;
    let max = -Infinity;
    for (let i = 0; i < order.length; i++) {
      min = Math.min(min, numbers[order[i]]);
      max = Math.max(max, numbers[order[i]]);
    }
    if (min === max) return 'equal';
    const scale = 0xfffffff0 / (max - min);
    if (!(scale > 0 && scale < Infinity)) return 'unfit';
    for (let i = 0; i < order.length; i++) prefixes[i] = (numbers[order[i]] - min) * scale;
    return 'filled';
  };
}

/** Keys that are all strings. */
type TextKeys = Pick<RowStore, 'prefix' | 'text' | 'longest'>;

function textPrefixes(keys: TextKeys): PrefixComputer {
  return (order, prefixes, round) => {
    const last = round > 0 ? keys.prefix(order[0], 4 * round - 4) & 0xff : 1;
    if (last === 0) return 'equal';
    if (last === WIDE) return 'unfit';
    if (4 * round >= keys.longest) return 'equal';
    for (let i = 0; i < order.length; i++) prefixes[i] = keys.prefix(order[i], 4 * round);
    return 'filled';
  };
}

/** Compares a few prefixes first, since making two strings costs more. */
function compareText(keys: TextKeys, a: number, b: number): number {
  for (let start = 0; start < 16; start += 4) {
    const prefix = keys.prefix(a, start);
    const difference = prefix - keys.prefix(b, start);
    if (difference !== 0 || (prefix & 0xff) === 0) return difference;
    if ((prefix & 0xff) === WIDE) break;
  }
  return compareKeys(keys.text(a), keys.text(b));
}

/** How to compare two positions of `keys` in ascending order, and how to compute their prefixes. */
function orderingOf(keys: GrowableColumn | RowStore): [Compare, PrefixComputer] {
  if (keys instanceof RowStore && keys.isText)
    return [(a, b) => compareText(keys, a, b), textPrefixes(keys)];
  const items =
    keys instanceof RowStore ? keys.pick(identityOrder(keys.length), 0, keys.length) : keys.view();
  const compare: Compare = (a, b) => compareKeys(items[a], items[b]);
  if (items instanceof Float64Array) return [compare, numberPrefixes(items)];
  if (!items.every((key) => typeof key === 'string')) return [compare, () => 'unfit'];
  const strings: TextKeys = {
    prefix: (row, start) => prefixOfString(items[row], start, items[row].length),
    text: (row) => items[row],
    longest: items.reduce((most, key) => Math.max(most, key.length), 0),
  };
  return [compare, textPrefixes(strings)];
}

function compareSort(order: Uint32Array, from: number, to: number, compare: Compare): void {
  if (to - from > INSERTION_SORT_LENGTH)
    return void order.set(Array.from(order.subarray(from, to)).sort(compare), from);
  for (let i = from + 1; i < to; i++) {
    const item = order[i];
    let j = i;
    for (; j > from && compare(order[j - 1], item) > 0; j--) order[j] = order[j - 1];
    order[j] = item;
  }
}

/**
 * Returns the positions of `keys` in stable sorted order. Numbers and strings are radix sorted on a
 * prefix, and ties then on the next prefix. Other keys are sorted by comparison.
 */
export function sortOrder(keys: GrowableColumn | RowStore, ascending: boolean): Uint32Array {
  const [rising, computePrefixes] = orderingOf(keys);
  const compare: Compare = ascending ? rising : (a, b) => rising(b, a);

  const refine = (order: Uint32Array, prefixes: Uint32Array, round: number): void => {
    const outcome =
      round < MAX_ROUNDS && order.length > INSERTION_SORT_LENGTH
        ? computePrefixes(order, prefixes, round)
        : 'unfit';
    if (outcome === 'unfit') compareSort(order, 0, order.length, compare);
    if (outcome !== 'filled') return;
    if (!ascending) for (let i = 0; i < prefixes.length; i++) prefixes[i] = ~prefixes[i];
    radixSort(prefixes, order);
    for (let from = 0, to = 1; from < order.length; from = to++) {
      while (to < order.length && prefixes[to] === prefixes[from]) to++;
      if (to - from > INSERTION_SORT_LENGTH)
        refine(order.subarray(from, to), prefixes.subarray(from, to), round + 1);
      else if (to - from > 1) compareSort(order, from, to, compare);
    }
  };
  const order = identityOrder(keys.length);
  refine(order, new Uint32Array(keys.length), 0);
  return order;
}
