import { DAY } from '../../feature/encoding/calendar.js';

/** A fit uses only this many of a series' last steps. */
const MAX_STEPS = 10_000;
/** A longer cycle is used only if the user sets `period`, because a fit's time grows with it. */
const MAX_DEFAULT_PERIOD = 96;

/** One series' observations, in any order. */
export interface Observations {
  times: number[];
  values: number[];
}

/** Evenly spaced times. Position 0 is `start`. */
export interface Grid {
  /** Whether `start` and `step` count calendar months, and not milliseconds. */
  monthly: boolean;
  start: number;
  step: number;
}

function gridTimeOf(time: number, monthly: boolean): number {
  if (!monthly) return time;
  const date = new Date(time);
  return date.getUTCFullYear() * 12 + date.getUTCMonth();
}

/** The position on the grid that is nearest to a time. It is negative before the start. */
export function positionOf({ monthly, start, step }: Grid, time: number): number {
  return Math.round((gridTimeOf(time, monthly) - start) / step);
}

/** The median gap between distinct values. */
function medianGap(clocks: number[]): number | undefined {
  const sorted = Float64Array.from(new Set(clocks)).sort();
  const gaps = sorted
    .subarray(1)
    .map((clock, i) => clock - sorted[i])
    .sort();
  return gaps[(gaps.length - 1) >> 1];
}

/** The grid whose step is the median gap between the times, and which ends at the last of them. */
export function gridOf(times: number[]): Grid {
  const monthly = (medianGap(times) ?? 0) > 28 * DAY;
  const clocks = times.map((time) => gridTimeOf(time, monthly));
  const step = medianGap(clocks) ?? DAY;
  const last = clocks.reduce((a, b) => Math.max(a, b));
  const first = clocks.reduce(
    (a, b) => (last - b < (MAX_STEPS - 0.5) * step ? Math.min(a, b) : a),
    last,
  );
  return { monthly, start: last - Math.round((last - first) / step) * step, step };
}

/** The steps in a year of months, a week of days, or a day of anything shorter; else 1. */
export function periodOf({ monthly, step }: Grid): number {
  const period = monthly ? 12 / step : step === DAY ? 7 : DAY / step;
  return Number.isInteger(period) && period <= MAX_DEFAULT_PERIOD ? period : 1;
}

/**
 * A value for each position of the grid. Values that share one are averaged, and gaps are filled.
 */
export function resample(
  grid: Grid,
  { times, values }: Observations,
  period: number,
): Float64Array {
  const positions = times.map((time) => positionOf(grid, time));
  const length = positions.reduce((a, b) => Math.max(a, b)) + 1;
  const [series, counts] = [new Float64Array(length), new Float64Array(length)];
  for (const [i, at] of positions.entries()) {
    if (at >= 0) series[at] += (values[i] - series[at]) / ++counts[at];
  }
  let before = -1;
  for (let after = 0; after < length; after++) {
    if (counts[after] === 0) continue;
    const gap = after - before;
    // A line across much of a cycle would erase it, so a long gap repeats the cycle before.
    const repeats = period > 1 && gap > Math.max(2, period / 4) && before + 1 >= period;
    const from = series[before] ?? series[after];
    for (let t = before + 1; t < after; t++) {
      series[t] = repeats
        ? series[t - period]
        : from + ((series[after] - from) * (t - before)) / gap;
    }
    before = after;
  }
  return series;
}
