import { compareKeys } from '../codec/keys.js';
import type { GrowableColumn } from './growable-column.js';
import { identityOrder, radixSort } from './radix-sort.js';

const INSERTION_SORT_LENGTH = 12;
const MAX_ROUNDS = 8;
/**
 * In a prefix, this stands for any character from U+00FE up. The rest of such a string is ordered
 * by comparisons.
 */
const WIDE = 255;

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

function stringPrefixes(strings: string[]): PrefixComputer {
  return (order, prefixes, round) => {
    const start = round * 4;
    const first = strings[order[0]];
    for (let at = Math.max(0, start - 4); at < start; at++) {
      if (at >= first.length) return 'equal';
      if (first.charCodeAt(at) >= WIDE - 1) return 'unfit';
    }
    for (let i = 0; i < order.length; i++) {
      const text = strings[order[i]];
      let prefix = 0;
      for (let at = start, code = 0; at < start + 4; at++) {
        if (code !== WIDE) code = at < text.length ? Math.min(text.charCodeAt(at) + 1, WIDE) : 0;
        prefix = (prefix << 8) | code;
      }
      prefixes[i] = prefix;
    }
    return 'filled';
  };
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
export function sortOrder(keys: GrowableColumn, ascending: boolean): Uint32Array {
  const { items, numbers } = keys;
  const compare: Compare = ascending
    ? (a, b) => compareKeys(keys.get(a), keys.get(b))
    : (a, b) => compareKeys(keys.get(b), keys.get(a));
  let computePrefixes: PrefixComputer = () => 'unfit';
  if (!items) computePrefixes = numberPrefixes(numbers);
  else if (items.every((key) => typeof key === 'string')) computePrefixes = stringPrefixes(items);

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
