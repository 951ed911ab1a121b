// A change of unit: from one reading on, all are a fixed multiple of what they were.
import { DAY } from '../../feature/encoding/calendar.js';
import { type Readings, type Span, spansByDay } from '../series/series.js';
import { ascending, extent, indices, median, quantile } from '../statistics/descriptive.js';
import { type Fault, faultOf } from './faults.js';

// Sizes are compared by their logarithms to base 10, in decades.
const MIN_DECADES = 0.5;
/**
 * Real values also leap, so a stretch under MIN_DAYS, or daily data, needs a factor of about 80.
 */
const MIN_DECADES_IF_SHORT = 1.9;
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
      // A single change splits the days in two. Take the shorter side as the one that differs.
      if ((start === 0 || end === days) && 2 * length > days) continue;
      const excess = sums[end] - sums[start] - (length * sums[days]) / days;
      const score = excess ** 2 / (length * (days - length));
      if (score > best.score) best = { start, end, score };
    }
  }
  return best;
}

/** How far the levels inside lie above those outside, or 0 unless the two are clearly apart. */
function separation(inside: number[], outside: number[]): number {
  const shift = median(inside) - median(outside);
  const [high, low] = shift > 0 ? [inside, outside] : [outside, inside];
  return quantile(high, 0.1) - quantile(low, 0.9) > Math.abs(shift) / 2 ? shift : 0;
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
): Fault[] {
  const { times, values, step } = readings;
  const days = daysOf(readings);
  const levels = days.map(({ level }) => level);
  const [lowest, highest] = extent(levels);
  const least = step < DAY ? MIN_DECADES : MIN_DECADES_IF_SHORT;
  if (days.length <= MIN_DAYS || highest - lowest < least) return [];
  const { start: first, end: after } = mostDistinctDays(levels);
  const outside = levels.toSpliced(first, after - first);
  const apart = separation(levels.slice(first, after), outside);
  if (Math.abs(apart) < least) return [];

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
  const start = opening ? changeRow(ratios, opening, 0, apart) : 0;
  const end = closing ? changeRow(ratios, closing, apart, 0) : values.length;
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
  const isShort = times[end - 1] - times[start] < MIN_DAYS * DAY;
  const isClear = Math.abs(shift) >= (isShort ? MIN_DECADES_IF_SHORT : least) && leap / shift > 0.6;
  if (within.length < MIN_READINGS || !isClear) return [];

  // Units mostly differ by a power of ten, which the noise in the readings would blur.
  const factor = 10 ** (Math.abs(shift - Math.round(shift)) < 0.15 ? Math.round(shift) : shift);
  const [from, to] = closing ? [start, end] : [0, start];
  const named: [number, number] = opening ? [start, closing ? end - 1 : start] : [end, end];
  const value = opening ? factor : 1 / factor;
  const fault = faultOf({ kind: 'unit', start: from, end: to, value, named }, times, values);
  for (let row = from; row < to; row++) values[row] *= closing ? 1 / factor : factor;
  return [fault];
}
