// Statistics of one column of numbers. NaN is a missing value, and is skipped.

/** The statistics that one pass over a column gives. With no values, `min` is above `max`. */
export interface ColumnTotals {
  count: number;
  sum: number;
  min: number;
  max: number;
}

/** A column's range, mean and spread. With no values, `mean` is 0 and `min` is above `max`. */
export interface ColumnStatistics {
  count: number;
  mean: number;
  /** The sum of squared deviations from the mean. */
  squares: number;
  min: number;
  max: number;
}

/** Totals column `first` of a row-major matrix that is `width` wide, or else a plain column. */
export function totalsOf(values: Float64Array, first = 0, width = 1): ColumnTotals {
  let count = 0;
  let sum = 0;
  let min = Infinity;
  let max = -Infinity;
  for (let at = first; at < values.length; at += width) {
    const value = values[at];
    if (Number.isNaN(value)) continue;
    count++;
    sum += value;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  return { count, sum, min, max };
}

/** The totals of two sets of rows together. */
export function mergeTotals(a: ColumnTotals, b: ColumnTotals): ColumnTotals {
  return {
    count: a.count + b.count,
    sum: a.sum + b.sum,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

/** The statistics of a column, in two passes. The arguments are those of `totalsOf`. */
export function statisticsOf(values: Float64Array, first = 0, width = 1): ColumnStatistics {
  const { count, sum, min, max } = totalsOf(values, first, width);
  if (count === 0) return { count, mean: 0, squares: 0, min, max };
  // A constant must have no spread at all, or scaling would blow its rounding error up.
  const mean = min === max ? min : sum / count;
  let squares = 0;
  for (let at = first; at < values.length; at += width) {
    const deviation = values[at] - mean;
    if (!Number.isNaN(deviation)) squares += deviation * deviation;
  }
  return { count, mean, squares, min, max };
}

/**
 * The statistics of a plain column, by Welford's one-pass update. They differ from those of
 * `statisticsOf` in the last bits, so an estimator that changes from one to the other changes the
 * model that a seed gives.
 */
export function welfordStatisticsOf(values: Float64Array): ColumnStatistics {
  let [count, mean, squares, min, max] = [0, 0, 0, Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (Number.isNaN(value)) continue;
    const deviation = value - mean;
    mean += deviation / ++count;
    squares += deviation * (value - mean);
    if (value < min) min = value;
    if (value > max) max = value;
  }
  return { count, mean, squares, min, max };
}

/** The statistics of two sets of rows together, by the formula of Chan, Golub and LeVeque. */
export function mergeStatistics(a: ColumnStatistics, b: ColumnStatistics): ColumnStatistics {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const shift = (b.mean - a.mean) * (b.count / count);
  return {
    count,
    mean: a.mean + shift,
    squares: a.squares + b.squares + (b.mean - a.mean) * shift * a.count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}
