import { joinRows } from '../../linalg/rows.js';

/**
 * Runs of feature values that share one prediction, ascending: `first` and `last` bound a run, and
 * `sum / count` is its prediction. One point is a pool with `first` equal to `last`.
 */
export interface Pools {
  first: Float64Array;
  last: Float64Array;
  sum: Float64Array;
  count: Float64Array;
}

/** The feature and label of some rows, in any order. */
export interface Pairs {
  x: Float64Array;
  y: Float64Array;
}

/** The piecewise linear function through these points. It is constant beyond its ends. */
export interface Curve {
  boundaries: Float64Array;
  predictions: Float64Array;
}

/** The first position whose value is at least `value`. The shared search would slow down on floats. */
export function lowerBound(sorted: ArrayLike<number>, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One pool for each distinct feature value, since equal values must get equal predictions. */
export function poolTies(parts: readonly Pairs[]): Pools {
  const first = joinRows(parts.map(({ x }) => x))
    .sort()
    .filter((value, i, sorted) => value !== sorted[i - 1]);
  const [sum, count] = [new Float64Array(first.length), new Float64Array(first.length)];
  for (const { x, y } of parts) {
    for (let i = 0; i < x.length; i++) {
      const pool = lowerBound(first, x[i]);
      sum[pool] += y[i];
      count[pool]++;
    }
  }
  return { first, last: first, sum, count };
}

/**
 * Pools adjacent violators across consecutive ranges. Pooling each range first changes nothing,
 * because the order in which violators are pooled does not matter. `sign` -1 fits a falling curve.
 */
export function poolViolators(ranges: readonly Pools[], sign: number): Pools {
  const [first, last, sum, count] = (['first', 'last', 'sum', 'count'] as const).map((name) =>
    joinRows(ranges.map((range) => range[name])),
  );
  let top = -1;
  for (let i = 0; i < first.length; i++) {
    top++;
    first[top] = first[i];
    last[top] = last[i];
    sum[top] = sum[i];
    count[top] = count[i];
    while (top > 0 && sign * (sum[top - 1] / count[top - 1] - sum[top] / count[top]) >= 0) {
      top--;
      last[top] = last[top + 1];
      sum[top] += sum[top + 1];
      count[top] += count[top + 1];
    }
  }
  const kept = (values: Float64Array): Float64Array => values.slice(0, top + 1);
  return { first: kept(first), last: kept(last), sum: kept(sum), count: kept(count) };
}

/** The curve that is constant across each pool, and linear from one pool to the next. */
export function curveOf({ first, last, sum, count }: Pools): Curve {
  const [boundaries, predictions]: number[][] = [[], []];
  for (let i = 0; i < first.length; i++) {
    for (const end of first[i] === last[i] ? [first[i]] : [first[i], last[i]]) {
      boundaries.push(end);
      predictions.push(sum[i] / count[i]);
    }
  }
  return { boundaries: Float64Array.from(boundaries), predictions: Float64Array.from(predictions) };
}

/** The curve's value at `x`, by binary search and linear interpolation. */
export function curveAt({ boundaries, predictions }: Curve, x: number): number {
  const above = lowerBound(boundaries, x);
  if (above === boundaries.length) return predictions[above - 1];
  if (above === 0 || boundaries[above] === x) return predictions[above];
  const share = (x - boundaries[above - 1]) / (boundaries[above] - boundaries[above - 1]);
  return predictions[above - 1] + share * (predictions[above] - predictions[above - 1]);
}
