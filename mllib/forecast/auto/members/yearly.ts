// What the time of year adds to a series, as its earlier years and the other series show it.
import { addMonths, YEAR } from '../../history/step.js';
import { slotOf, type TimeGrid } from '../../lags/time-grid.js';
import { indices, mean, median, medianUpTo, movingMeans } from '../../statistics/descriptive.js';
import type { Path } from './paths.js';

/** A yearly effect needs 14 months, so that two years overlap. It uses at most six years. */
const [MIN_YEARS, MAX_YEARS] = [1.15, 6];
/**
 * A day is a "feast", such as Christmas, if it differs from its neighbours by this many times the
 * median difference. That is about three standard deviations.
 */
const STANDS_OUT = 4.5;
/** The share of last year's seasonal curve, or of a feast seen once, that is expected to recur. */
const PRIOR_SLOPE = 0.9;
/** Steps further ahead than this get no effect, so that a mistyped date costs nothing. */
const MAX_AHEAD = 4000;

/** Splits a path into weekday effects, a smooth curve over the year, and each day's remainder. */
function decompose(values: Float64Array, week: number, year: number): Float64Array[] {
  const level = movingMeans(values);
  const around = (t: number, width: number): number =>
    level(Math.min(values.length - 1, Math.max(width - 1, t + (width >> 1))), width);
  const offsets = values.map((value, t) => value - around(t, week));
  const weekdays = offsets.map((_, t) => medianUpTo(offsets, t + 4 * week, 9, week));
  const plain = values.map((value, t) => value - weekdays[t]);
  const width = year > 12 ? Math.max(5, week) : 1;
  const smooth = plain.map((_, t) => medianUpTo(plain, t + (width >> 1), width));
  return [weekdays, smooth.map((x, t) => x - around(t, year)), plain.map((x, t) => x - smooth[t])];
}

/** The slope of y on x, from 0 to 1, as a weighted median so that a moving feast barely counts. */
function slopeOf(pairs: number[][]): number {
  const ratios = pairs.filter(([x, y]) => x && !Number.isNaN(y)).map(([x, y]) => [y / x, x * x]);
  let left = ratios.reduce((sum, [, weight]) => sum + weight, 0) / 2;
  for (const [ratio, weight] of ratios.sort((a, b) => a[0] - b[0])) {
    left -= weight;
    if (left <= 0) return Math.max(0, Math.min(1, ratio));
  }
  return 0;
}

/** A path's yearly effect at `length` positions. It is empty if the path is short or sparse. */
function ownEffects(
  grid: TimeGrid,
  { values, first, isIntermittent }: Path,
  length: number,
  week: number,
): Float64Array {
  const year = Math.round(YEAR / grid.step);
  if (values.length < MIN_YEARS * year || isIntermittent) return new Float64Array(0);
  const [weekdays, course, days] = decompose(values, week, year);
  const weekdayAt = (t: number): number =>
    weekdays[t - Math.max(0, Math.ceil((t + 1 - values.length) / week)) * week];
  // A feast is a day far from its neighbours. The other days' differences are mostly noise.
  const limit = STANDS_OUT * median(days.map(Math.abs));
  const feasts = days.map((x) => (Math.abs(x) > limit ? x : 0));
  const rest = days.map((x, t) => x - feasts[t]);
  const agreed = (list: number[]): number => median(list.length % 2 ? list : [0, ...list]) || 0;
  // Four parts from earlier years: the smooth curve, the small daily remainders, a feast that was
  // seen once, and a feast that was seen in several years.
  const parts = indices(0, length).map((t) => {
    const time = grid.origin + (first + t) * grid.step;
    const latest = Math.max(1, Math.ceil((t + 1 - values.length) / year));
    const dates = indices(latest, latest + Math.min(MAX_YEARS, t / year))
      .map((years) => slotOf(grid, addMonths(time, -12 * years)) - first)
      .filter((date) => date >= 0 && date < values.length);
    if (dates.length === 0) return [course[t], 0, feasts[t], 0];
    const sameDays = dates.map((date) => t - Math.round((t - date) / week) * week);
    // A holiday has one level whatever its weekday, so on a Sunday its effect is smaller.
    const onDate = dates.map((at) =>
      median([0, feasts[at], feasts[at] + weekdays[at] - weekdayAt(t)]),
    );
    const [feast, moving] = [agreed(onDate), agreed(sameDays.map((at) => feasts[at]))];
    const usual = [course, rest].map((part) => mean(sameDays.map((at) => part[at])));
    if (dates.length === 1) return [...usual, feast, 0];
    return [...usual, 0, Math.abs(moving) > Math.abs(feast) ? moving : feast];
  });
  // Each part is scaled by how well it predicted the last year, or by a prior in the first year.
  const lag = year > 12 ? 4 * week : 1;
  const noise = mean(rest.map((x) => x * x)) / 3;
  const signal = Math.max(0, 1 - noise / mean(course.map((x) => x * x))) || 0;
  const start = Math.max(lag, Math.min(year, values.length - year));
  const slopes = [PRIOR_SLOPE * signal, 0, PRIOR_SLOPE].map((prior, p) => {
    const pairs = indices(start, values.length).map((t) => {
      const x = p > 0 ? parts[t][p] : parts[t][0] - parts[t - lag][0];
      return [x, t < year ? prior * x : p > 0 ? days[t] : course[t] - course[t - lag]];
    });
    return slopeOf(pairs);
  });
  // A feast that most years show is applied in full.
  slopes.push(1);
  return Float64Array.from(parts, (own) =>
    own.reduce((sum, x, p) => sum + (slopes[p] * x || 0), 0),
  );
}

/** The paths less the time of year. `ends` has each one's last slot to forecast. */
export function withoutYear(grid: TimeGrid, paths: Path[], ends: number[], week: number): Path[] {
  if (grid.step > YEAR / 1.5) return paths;
  const end = Math.max(...ends);
  const hasYoung = paths.some(({ values }) => values.length * grid.step < MIN_YEARS * YEAR);
  const all = paths.map((path, s) => {
    const last = Math.min(hasYoung ? end : ends[s], path.first + path.values.length + MAX_AHEAD);
    return ownEffects(grid, path, Math.max(path.values.length, last - path.first + 1), week);
  });
  return paths.map((path, s) => {
    if (path.isIntermittent) return path;
    const lent = (slot: number): number =>
      mean(all.map((own, i) => own[slot - paths[i].first] ?? NaN));
    const yearly = (t: number): number =>
      (all[s].length > 0 ? all[s][t] : lent(path.first + t)) || 0;
    const firstTestable = all[s].length > 0 ? Math.round(YEAR / grid.step) : 0;
    const values = path.values.map((value, t) => value - yearly(t));
    return { ...path, values, yearly, firstTestable };
  });
}
