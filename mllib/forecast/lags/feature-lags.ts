// A feature's values around a row. Features are known ahead, so a row may also read later ones.
import { HOUR } from '../../feature/encoding/calendar.js';
import { indices, interpolator, pick } from '../statistics/descriptive.js';
import { cycleOf, endOf, type TimeGrid } from './time-grid.js';

/**
 * A numeric feature's values an hour `before` and `after`, or a step where that is longer; its
 * exponential moving average; and its values at the times of the target's lags `latest` and `last`.
 * Where one is unknown, it repeats the row's own value.
 */
export type FeatureLags = Record<'before' | 'after' | 'smoothed' | 'latest' | 'last', Float64Array>;

/** These are counted in hours, or in steps where a step is longer. */
const SMOOTHING = 4;
const MAX_INTERPOLATED_GAP = 6;

/** The lags of some `rows` of one series, whose `times` ascend. `leads` has one for each of `rows`. */
export function featureLags(
  grid: TimeGrid,
  times: Float64Array,
  values: Float64Array,
  rows: readonly number[],
  leads: Float64Array,
): FeatureLags {
  const reach = Math.max(HOUR, grid.step);
  const known = indices(0, times.length).filter((row) => !Number.isNaN(values[row]));
  const [xs, ys, averages] = [pick(times, known), pick(values, known), pick(values, known)];
  for (let i = 1; i < xs.length; i++)
    averages[i] += Math.exp((xs[i - 1] - xs[i]) / (SMOOTHING * reach)) * (averages[i - 1] - ys[i]);
  const lag = (curve: Float64Array, moved: (time: number, i: number) => number): Float64Array => {
    const valueAt = interpolator(xs, curve, MAX_INTERPOLATED_GAP * reach);
    const found = pick(times, rows).map((time, i) => valueAt(moved(time, i)));
    return found.map((value, i) => (Number.isNaN(value) ? values[rows[i]] : value));
  };
  return {
    before: lag(ys, (time) => time - reach),
    // The rows to forecast usually stop at a cycle's end, so no training row looks past one.
    after: lag(ys, (t) => Math.max(t, Math.min(t + reach, endOf(grid, cycleOf(grid, t))))),
    smoothed: lag(averages, (time) => time),
    latest: lag(ys, (time, i) => time - leads[i] * grid.period * grid.step),
    last: lag(ys, (time, i) => endOf(grid, cycleOf(grid, time) - leads[i])),
  };
}
