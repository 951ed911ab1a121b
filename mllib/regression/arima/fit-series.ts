import { DataError } from '../../../rdd/internal/common.js';
import { dot } from '../../linalg/dot.js';
import { meanOf } from '../../linalg/rows.js';
import { multiply, type Polynomial, seasonal } from './arma.js';
import { estimate } from './estimate.js';
import { type Grid, gridOf, type Observations, periodOf, resample } from './grid.js';
import { differenced, failsKpss, isSeasonal, searchOrders } from './select.js';

const TOLERANCE = 1e-6;
const MAX_ORDERS = [3, 3, 1, 1];

/** The orders that the user set. Those that are undefined are chosen from the data. */
export interface GivenOrders {
  order: readonly number[] | undefined;
  seasonalOrder: readonly number[] | undefined;
  period: number | undefined;
}

/** A fitted series. Past the end of `path`, its forecasts follow from `recurrence(B) y = 0`. */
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
export function applyRecurrence(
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

/**
 * Fits one series: resamples it to a grid, differences it, chooses the orders and estimates them.
 */
export function fitSeries(
  series: string,
  observations: Observations,
  given: GivenOrders,
): SeriesFit {
  const grid = gridOf(observations.times);
  const period = given.period ?? periodOf(grid);
  const history = resample(grid, observations, period);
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
  for (; order ? d < order[1] : d + seasonalD < 2 && failsKpss(values); d++) difference(1);

  const withMean = differences.length === 1;
  const constant = values.every((value) => value === values[0]);
  // A straight line differences to a constant, which is then its slope.
  const centre = constant ? values[0] : withMean ? meanOf(values) : 0;
  const offsets = values.map((value) => value - centre);
  const unit = Math.sqrt(dot(offsets, offsets) / offsets.length) || 1;
  const stationary = { values: offsets.map((value) => value / unit), period, withMean };
  const fixed = [order?.[0], order?.[2], seasonalOrder?.[0], seasonalOrder?.[2]];
  const [minOrders, maxOrders] = [
    fixed.map((n) => n ?? 0),
    fixed.map((n, i) => n ?? MAX_ORDERS[i]),
  ];
  const found = searchOrders(stationary, minOrders, maxOrders);
  const { counts, ar, mean, errors, ahead } = estimate(stationary, found.counts, TOLERANCE, found);

  // One more difference makes the recurrence hold whatever the mean or the slope.
  const recurrence = multiply(multiply(ar, differences), [1, -1]);
  const path = new Float64Array(history.length + Math.max(ahead.length, recurrence.length));
  path.set(history);
  const future = new Float64Array(path.length - history.length);
  future.set(ahead);
  for (let h = 0; h < future.length; h++) {
    if (h >= ahead.length) applyRecurrence(future, h, ar, mean);
    applyRecurrence(path, history.length + h, differences, 0, centre + unit * future[h]);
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
