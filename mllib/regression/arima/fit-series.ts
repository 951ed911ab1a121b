import { DataError } from '../../table/errors.js';
import { dot } from '../cholesky.js';
import { multiply, type Polynomial, seasonal } from './arma.js';
import { estimate } from './estimate.js';
import { type Grid, gridOf, type Observations, onGrid, periodOf } from './grid.js';
import { differenced, isSeasonal, meanOf, searchOrders, wanders } from './select.js';

const TOLERANCE = 1e-6;
const MOST_COUNTS = [3, 3, 1, 1];

export interface Orders {
  order: readonly number[] | undefined;
  seasonalOrder: readonly number[] | undefined;
  period: number | undefined;
}

/** A fitted series. Its forecasts go on by `recurrence(B) y = 0` after `path` ends. */
export interface SeriesFit {
  series: string;
  order: number[];
  seasonalOrder: number[];
  period: number;
  grid: Grid;
  /** The predictions one step ahead through the history, then the first forecasts. */
  path: Float64Array;
  recurrence: Polynomial;
}

/** Sets `values[t]` so that `polynomial(B) (values - mean)` is `rest` there. */
export function continueAt(
  values: Float64Array,
  t: number,
  polynomial: Polynomial,
  mean: number,
  rest = 0,
): void {
  let value = mean + rest;
  for (let lag = 1; lag < polynomial.length; lag++)
    value -= polynomial[lag] * (values[t - lag] - mean);
  values[t] = value;
}

export function fitSeries(series: string, observations: Observations, given: Orders): SeriesFit {
  const grid = gridOf(observations.times);
  const period = given.period ?? periodOf(grid);
  const history = onGrid(grid, observations, period);
  const { order } = given;
  const cyclic = period > 1 && history.length >= 3 * period;
  const seasonalOrder = given.seasonalOrder ?? (order || !cyclic ? [0, 0, 0] : undefined);
  if (period === 1 && seasonalOrder?.some(Boolean)) {
    throw new DataError(
      'Arima finds no cycle in these times for seasonalOrder. Set period to its steps.',
    );
  }
  const needed = (order?.[1] ?? 0) + (seasonalOrder?.[1] ?? 0) * period + 1;
  if (history.length < needed) {
    throw new DataError(
      `Arima needs ${needed} steps for these differences, and the series "${series}" has ` +
        `${history.length}. Lower the orders, or leave them out.`,
    );
  }

  let values = history;
  let differences: Polynomial = [1];
  const difference = (lag: number): void => {
    values = differenced(values, lag);
    differences = multiply(differences, seasonal([1, -1], lag));
  };
  const seasonalD = seasonalOrder?.[1] ?? +isSeasonal(history, period);
  for (let i = 0; i < seasonalD; i++) difference(period);
  let d = 0;
  for (; order ? d < order[1] : d + seasonalD < 2 && wanders(values); d++) difference(1);

  const withMean = differences.length === 1;
  const constant = values.every((value) => value === values[0]);
  // A straight line differences to a constant, which is then its slope.
  const centre = constant ? values[0] : withMean ? meanOf(values) : 0;
  const offsets = values.map((value) => value - centre);
  const unit = Math.sqrt(dot(offsets, offsets) / offsets.length) || 1;
  const stationary = { values: offsets.map((value) => value / unit), period, withMean };
  const fixed = [order?.[0], order?.[2], seasonalOrder?.[0], seasonalOrder?.[2]];
  const [least, most] = [fixed.map((n) => n ?? 0), fixed.map((n, i) => n ?? MOST_COUNTS[i])];
  const found = searchOrders(stationary, least, most);
  const { counts, ar, mean, errors, ahead } = estimate(stationary, found.counts, TOLERANCE, found);

  // One more difference makes the recurrence hold whatever the mean or the slope.
  const recurrence = multiply(multiply(ar, differences), [1, -1]);
  const path = new Float64Array(history.length + Math.max(ahead.length, recurrence.length));
  path.set(history);
  const future = new Float64Array(path.length - history.length);
  future.set(ahead);
  for (let h = 0; h < future.length; h++) {
    if (h >= ahead.length) continueAt(future, h, ar, mean);
    continueAt(path, history.length + h, differences, 0, centre + unit * future[h]);
  }
  for (const [t, error] of errors.entries()) path[t + differences.length - 1] -= unit * error;
  const [p, q, seasonalP, seasonalQ] = counts;
  return {
    series,
    order: [p, d, q],
    seasonalOrder: [seasonalP, seasonalD, seasonalQ],
    period,
    grid,
    path,
    recurrence,
  };
}
