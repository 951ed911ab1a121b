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

/** Adds up `value(item)` over the items, in order. Unlike the others, it does not skip NaN. */
export const sumOf = <Item>(items: readonly Item[], value: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + value(item), 0);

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

/** Pearson's correlation over the rows that have both values, or 0 if either is constant. */
export function correlation(xs: Float64Array, ys: Float64Array): number {
  let [count, meanX, meanY, xx, yy, xy] = [0, 0, 0, 0, 0, 0];
  for (let row = 0; row < xs.length; row++) {
    const [x, y] = [xs[row] - meanX, ys[row] - meanY];
    if (Number.isNaN(x + y)) continue;
    meanX += x / ++count;
    meanY += y / count;
    xx += x * (xs[row] - meanX);
    yy += y * (ys[row] - meanY);
    xy += x * (ys[row] - meanY);
  }
  return xy / Math.sqrt(xx * yy) || 0;
}

/** The values at these positions. */
export function pick(values: ArrayLike<number>, rows: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = values[rows[i]];
  return picked;
}

/** Gives the mean of the `width` values that end at a position, or of all up to there, in O(1). */
export function movingMeans(values: Float64Array): (end: number, width: number) => number {
  const [sums, counts] = [[0], [0]];
  for (const [t, value] of values.entries()) {
    sums.push(sums[t] + (value || 0));
    counts.push(counts[t] + +!Number.isNaN(value));
  }
  return (end, width) => {
    const from = Math.max(0, end + 1 - width);
    return (sums[end + 1] - sums[from]) / (counts[end + 1] - counts[from]);
  };
}

/**
 * Reads the broken line through some points whose `xs` ascend, in O(1) when it is read nearly in
 * order. It is level beyond the ends. With `maxGap` it is NaN there, and between points further apart.
 */
export function interpolator(
  xs: ArrayLike<number>,
  ys: ArrayLike<number>,
  maxGap = Infinity,
): (x: number) => number {
  let at = 0;
  return (x: number): number => {
    while (at > 0 && xs[at] > x) at--;
    while (at + 1 < xs.length && xs[at + 1] <= x) at++;
    const gap = xs[at + 1] - xs[at];
    if (xs[at] < x && gap <= maxGap) return ys[at] + ((x - xs[at]) / gap) * (ys[at + 1] - ys[at]);
    return xs[at] === x || maxGap === Infinity ? ys[at] : Number.NaN;
  };
}

/** The least-squares line through the points that have a `y`. With one point it is level. */
export function fitLine(xs: Float64Array, ys: Float64Array): { intercept: number; slope: number } {
  const known = xs.map((x, i) => x + 0 * ys[i]);
  const [x0, y0] = [mean(known), mean(ys)];
  const spread = mean(known.map((x) => (x - x0) ** 2));
  const slope = mean(known.map((x, i) => (x - x0) * (ys[i] - y0))) / spread || 0;
  return { intercept: y0 - slope * x0, slope };
}

/** The median of `count` values `stride` apart, the last of which is at `end`. */
export function medianUpTo(values: Float64Array, end: number, count: number, stride = 1): number {
  const own: number[] = [];
  for (let at = end - (count - 1) * stride; at <= end; at += stride) {
    if (at < 0 || !Number.isFinite(values[at])) continue;
    let to = own.length;
    for (; to > 0 && own[to - 1] > values[at]; to--) own[to] = own[to - 1];
    own[to] = values[at];
  }
  return (own[(own.length - 1) >> 1] + own[own.length >> 1]) / 2;
}
