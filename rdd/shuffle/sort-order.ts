import { compareKeys } from '../codec/keys.js';
import type { Column } from './column.js';
import { identity, radixSort } from './radix.js';

const FEW = 12;
const MAX_ROUNDS = 8;
/** Stands for any character past Latin-1 in a prefix. What follows it is left to comparisons. */
const WIDE = 255;

type Compare = (a: number, b: number) => number;
/** Fills in a 32-bit prefix of each key that keeps their order, or returns why it did not. */
type Prefixer = (
  order: Uint32Array,
  prefixes: Uint32Array,
  round: number,
) => 'filled' | 'equal' | 'unfit';

function numberPrefixer(numbers: Float64Array): Prefixer {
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

function stringPrefixer(strings: string[]): Prefixer {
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
  if (to - from > FEW)
    return void order.set(Array.from(order.subarray(from, to)).sort(compare), from);
  for (let i = from + 1; i < to; i++) {
    const item = order[i];
    let j = i;
    for (; j > from && compare(order[j - 1], item) > 0; j--) order[j] = order[j - 1];
    order[j] = item;
  }
}

/**
 * The positions of `keys` in sorted order; equal keys keep theirs. Numbers and strings are radix
 * sorted on a prefix, and then ties on the next prefix. Other keys are compared.
 */
export function sortOrder(keys: Column, ascending: boolean): Uint32Array {
  const { items, numbers } = keys;
  const compare: Compare = ascending
    ? (a, b) => compareKeys(keys.get(a), keys.get(b))
    : (a, b) => compareKeys(keys.get(b), keys.get(a));
  let prefixer: Prefixer = () => 'unfit';
  if (!items) prefixer = numberPrefixer(numbers);
  else if (items.every((key) => typeof key === 'string')) prefixer = stringPrefixer(items);

  const refine = (order: Uint32Array, prefixes: Uint32Array, round: number): void => {
    const outcome =
      round < MAX_ROUNDS && order.length > FEW ? prefixer(order, prefixes, round) : 'unfit';
    if (outcome === 'unfit') compareSort(order, 0, order.length, compare);
    if (outcome !== 'filled') return;
    if (!ascending) for (let i = 0; i < prefixes.length; i++) prefixes[i] = ~prefixes[i];
    radixSort(prefixes, order);
    for (let from = 0, to = 1; from < order.length; from = to++) {
      while (to < order.length && prefixes[to] === prefixes[from]) to++;
      if (to - from > FEW) refine(order.subarray(from, to), prefixes.subarray(from, to), round + 1);
      else if (to - from > 1) compareSort(order, from, to, compare);
    }
  };
  const order = identity(keys.length);
  refine(order, new Uint32Array(keys.length), 0);
  return order;
}
