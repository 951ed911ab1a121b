// A feature's values around a row. Features are known ahead, so a row may also read later ones.
import { HOUR } from '../../feature/encoding/calendar.js';
import { interpolator } from '../statistics/descriptive.js';
import { cycleOf, endOf, type TimeGrid } from './time-grid.js';

/** The lags of a numeric feature. Where one is unknown, it repeats the row's own value. */
export const FEATURE_LAGS = [
  /** The values an hour earlier and later, or a step where that is longer. */
  'before',
  'after',
  /** The exponential moving average over the last few hours or steps. */
  'smoothed',
  /** The values at the times of the target's lags `latest` and `last`. */
  'latest',
  'last',
] as const;

/** A column for each lag of one feature. */
export type FeatureLags = Record<(typeof FEATURE_LAGS)[number], Float64Array>;

/** These are counted in hours, or in steps where a step is longer. */
const SMOOTHING = 4;
const MAX_INTERPOLATED_GAP = 6;

/** The lags of the `rows` of one series, whose `times` ascend. `leads` has one for each of `rows`. */
export function featureLags(
  grid: TimeGrid,
  series: { times: Float64Array; values: Float64Array },
  rows: readonly number[],
  leads: ArrayLike<number>,
): FeatureLags {
  const reach = Math.max(HOUR, grid.step);
  const [times, values, averages]: number[][] = [[], [], []];
  for (let row = 0; row < series.times.length; row++) {
    const [time, value] = [series.times[row], series.values[row]];
    if (Number.isNaN(value)) continue;
    const i = times.length - 1;
    const kept = i < 0 ? 0 : Math.exp((times[i] - time) / (SMOOTHING * reach));
    averages.push(i < 0 ? value : value + kept * (averages[i] - value));
    times.push(time);
    values.push(value);
  }
  const [near, averageAt, latestAt, lastAt] = [values, averages, values, values].map((curve) =>
    interpolator(times, curve, MAX_INTERPOLATED_GAP * reach),
  );
  const columns = FEATURE_LAGS.map((name) => [name, new Float64Array(rows.length)]);
  const lags = Object.fromEntries(columns) as FeatureLags;
  const or = (value: number, own: number): number => (Number.isNaN(value) ? own : value);
  for (let i = 0; i < rows.length; i++) {
    const [time, own] = [series.times[rows[i]], series.values[rows[i]]];
    const cycle = cycleOf(grid, time);
    lags.before[i] = or(near(time - reach), own);
    // The rows to forecast usually stop at a cycle's end, so no training row looks past one.
    lags.after[i] = or(near(Math.max(time, Math.min(time + reach, endOf(grid, cycle)))), own);
    lags.smoothed[i] = or(averageAt(time), own);
    lags.latest[i] = or(latestAt(time - leads[i] * grid.period * grid.step), own);
    lags.last[i] = or(lastAt(endOf(grid, cycle - leads[i])), own);
  }
  return lags;
}
