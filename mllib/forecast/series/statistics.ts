// Statistics of short lists of numbers. They skip NaN, and give NaN for a list with nothing else.
import { quantileOfSorted } from '../../linalg/sorted.js';

/** The values in ascending order. */
export function ascending(values: ArrayLike<number>): Float64Array {
  const sorted = Float64Array.from(values).sort();
  let end = sorted.length;
  while (end > 0 && Number.isNaN(sorted[end - 1])) end--;
  return sorted.subarray(0, end);
}

/** The value that has this share of the others below it. */
export function quantile(values: ArrayLike<number>, share: number): number {
  return quantileOfSorted(ascending(values), share) ?? Number.NaN;
}

/** The middle value. */
export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

/** The arithmetic mean. */
export function mean(values: ArrayLike<number>): number {
  let [sum, count] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    sum += values[i];
    count++;
  }
  return sum / count;
}

/** The least and the greatest value, or Infinity and -Infinity if there is none. */
export function extent(values: ArrayLike<number>): [number, number] {
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}

/** The whole numbers from `start` up to, but without, `end`. */
export function indices(start: number, end: number): number[] {
  const list: number[] = [];
  for (let i = start; i < end; i++) list.push(i);
  return list;
}
