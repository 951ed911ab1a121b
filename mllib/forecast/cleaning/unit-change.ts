// A change of unit: from one reading on, all are a fixed multiple of what they were.
import { DAY } from '../../feature/encoding/calendar.js';
import { type Readings, type Span, spansByDay } from '../series/series.js';
import { ascending, indices, median, quantile } from '../series/statistics.js';
import type { Fault } from './faults.js';

// Sizes are compared by their logarithms to base 10, in decades.
const MIN_DECADES = 0.5;
/** Less than a day of readings could be a price spike, unless they are this far off. */
const MIN_DECADES_WITHIN_A_DAY = 1.9;
const MIN_DAYS = 3;
const MIN_READINGS = 3;
/** The readings on each side of the change that must show it to be abrupt. */
const EDGE_READINGS = 3;

interface Day extends Span {
  /** The logarithm of the second largest size, which one spike does not move. */
  level: number;
}

function daysOf({ times, values }: Readings): Day[] {
  return spansByDay(times).flatMap((span) => {
    const sizes = ascending(values.subarray(span.start, span.end).map(Math.abs));
    const size = sizes[sizes.length - (sizes.length >= 6 ? 2 : 1)];
    return size > 0 ? [{ ...span, level: Math.log10(size) }] : [];
  });
}

/** The run of days whose mean level differs most from the others', for its length. */
function mostDistinctDays(levels: number[]): Span {
  const sums = [0];
  for (const [i, level] of levels.entries()) sums.push(sums[i] + level);
  const days = levels.length;
  let best = { start: 0, end: 1, score: -1 };
  for (let start = 0; start < days; start++) {
    for (let end = start + 1; end <= days; end++) {
      const length = end - start;
      // Either side of a single change describes it, and the longer side is the better reference.
      if ((start === 0 || end === days) && 2 * length > days) continue;
      const excess = sums[end] - sums[start] - (length * sums[days]) / days;
      const score = excess ** 2 / (length * (days - length));
      if (score > best.score) best = { start, end, score };
    }
  }
  return best;
}

/** How far the levels inside lie above those outside, if the two are clearly apart. */
function separation(
  inside: number[],
  outside: number[],
): { shift: number; spread: number } | undefined {
  const shift = median(inside) - median(outside);
  const deviations = [inside, outside].flatMap((levels) => {
    const centre = median(levels);
    return levels.map((level) => Math.abs(level - centre));
  });
  const spread = 1.5 * median(deviations);
  const [high, low] = shift > 0 ? [inside, outside] : [outside, inside];
  const size = Math.abs(shift);
  const isApart =
    inside.length >= MIN_DAYS
      ? size > 4 * spread && quantile(high, 0.1) - quantile(low, 0.9) > size / 4
      : // A dull or calm day is far more common than a day of ten times the usual.
        size > (shift > 0 ? 4 : 10) * spread && Math.min(...high) - Math.max(...low) > size / 2;
  return size >= MIN_DECADES && isApart ? { shift, spread } : undefined;
}

/** The row of a span from which the readings fit a ratio of `after` better than one of `before`. */
function changeRow(ratios: Float64Array, span: Span, before: number, after: number): number {
  let [best, least, cost] = [span.start, 0, 0];
  for (let row = span.start; row < span.end; row++) {
    cost += Math.abs(ratios[row] - before) - Math.abs(ratios[row] - after) || 0;
    if (cost <= least) [best, least] = [row + 1, cost];
  }
  return best;
}

/**
 * Finds one stretch of readings in another unit, and brings the series to the unit of its latest
 * readings. `fit` gives the expected value of every row, from the values that are not NaN.
 */
export function convertUnit(
  readings: Readings,
  fit: (values: Float64Array) => Float64Array,
): Fault | undefined {
  const { times, values, step } = readings;
  const days = daysOf(readings);
  if (days.length <= MIN_DAYS) return undefined;
  const levels = days.map(({ level }) => level);
  const { start: first, end: after } = mostDistinctDays(levels);
  const outside = levels.toSpliced(first, after - first);
  const apart = separation(levels.slice(first, after), outside);
  if (!apart) return undefined;

  const around = (day: number): Span => ({ start: days[day - 1].start, end: days[day].end });
  const [opening, closing] = [first > 0 && around(first), after < days.length && around(after)];
  const peak = 10 ** median(outside);
  const expected = fit(
    values
      .map((value) => (Math.abs(value) > 3 * peak ? Number.NaN : value))
      .fill(Number.NaN, opening ? opening.start : 0, closing ? closing.end : values.length),
  );
  const ratios = values.map((value, row) =>
    Math.log10(Math.abs(value || Number.NaN) / Math.max(Math.abs(expected[row]), peak / 20)),
  );
  const start = opening ? changeRow(ratios, opening, 0, apart.shift) : 0;
  const end = closing ? changeRow(ratios, closing, apart.shift, 0) : values.length;
  const telling = (from: number, to: number): number[] =>
    indices(from, to)
      .filter((row) => Math.abs(expected[row]) > peak / 5 && !Number.isNaN(ratios[row]))
      .map((row) => ratios[row]);
  const [earlier, within, later] = [
    telling(0, start),
    telling(start, end),
    telling(end, values.length),
  ];
  const shift = median(within);
  const leap = opening
    ? median(within.slice(0, EDGE_READINGS)) - median(earlier.slice(-EDGE_READINGS))
    : median(within.slice(-EDGE_READINGS)) - median(later.slice(0, EDGE_READINGS));
  if (within.length < MIN_READINGS || Math.abs(shift) < MIN_DECADES || !(leap / shift > 0.6)) {
    return undefined;
  }
  const length = (times[end - 1] - times[start] + step) / DAY;
  const tolerance = Math.max(0.08, (2.5 * apart.spread) / Math.sqrt(Math.max(1, length)));
  const isPowerOfTen = Math.abs(shift - Math.round(shift)) < tolerance;
  const scatter = (list: number[]): number => quantile(list, 0.75) - quantile(list, 0.25);
  // Snow on the panels or a storm also cuts a day to a tenth, but not every hour of it alike.
  if (scatter(within) > 2 * scatter([...earlier, ...later]) + 0.03) return undefined;
  const isDullDay = shift < 0 && -shift < MIN_DECADES_WITHIN_A_DAY && Math.abs(shift + 1) > 0.03;
  if (length < MIN_DAYS && (!isPowerOfTen || isDullDay)) return undefined;
  if (!isPowerOfTen && Math.abs(shift) < 8 * apart.spread) return undefined;
  if (within.length < DAY / step / 4 || length < 0.4) {
    if (closing || Math.abs(shift) < MIN_DECADES_WITHIN_A_DAY) return undefined;
  }

  const factor = 10 ** (isPowerOfTen ? Math.round(shift) : shift);
  if (closing) for (let row = start; row < end; row++) values[row] /= factor;
  else for (let row = 0; row < start; row++) values[row] *= factor;
  if (!opening) return { kind: 'unit', from: times[end], to: times[end], value: 1 / factor };
  return { kind: 'unit', from: times[start], to: times[closing ? end - 1 : start], value: factor };
}
