// Readings far outside a series' range, and lone ones far from what their neighbours suggest.
import { DAY, dayOf, weekdayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import {
  isSparse,
  type Readings,
  runsOf,
  type Span,
  slotOf,
  spansByDay,
} from '../series/series.js';
import { ascending, extent, indices, quantile } from '../statistics/descriptive.js';
import { EVEN_ODDS, type Fault, faultOf, type Suspect } from './faults.js';

/** The most readings in a row that count as one lone spike. */
const LONE = 2;
/** Sort the daily extremes. Outliers begin where one is over this many times the one before. */
const GAP = 1.6;
/** These replace GAP for a lone reading at steps of a day or more, and in short or sparse data. */
const [DAILY_GAP, WIDE_GAP] = [3, 5];
/** A run longer than LONE is probably real, and is clipped only beyond this many usual ranges. */
const PEAK_RANGES = 2.5;
const FEATURE_GAP = 10;
/** With fewer readings than this, the range may be narrow by chance, and is widened to hold 0. */
const MIN_READINGS = 12;
/** What happens at the same time on this many days is part of the series' pattern. */
const RECURRING_DAYS = 3;

/** The range of the daily extremes up to the first gap. A heavy tail has no gap, and is kept. */
function usualRange(times: Float64Array, values: Float64Array, gap: number): [number, number] {
  const extents = spansByDay(times)
    .map(({ start, end }) => extent(values.subarray(start, end)))
    .filter(([least, most]) => least <= most);
  const highs = ascending(extents.map(([, most]) => most));
  const lows = ascending(extents.map(([least]) => -least));
  const bulk = Math.floor(0.75 * (extents.length - 1));
  const reach = (extremes: Float64Array, base: number): number => {
    let i = bulk;
    while (extremes[i + 1] + base <= gap * (extremes[i] + base)) i++;
    return extremes[i];
  };
  return [-reach(lows, highs[bulk]), reach(highs, lows[bulk])];
}

/** Leaves out the spans that start at a time of day, or for daily data a weekday, that recurs. */
function withoutRecurring({ times, step }: Readings, spans: Span[]): Span[] {
  const timeOf = (i: number): number => times[spans[i].start];
  const alike = groupRows(spans.length, (i) =>
    step < DAY ? slotOf(timeOf(i), step) : weekdayOf(timeOf(i)),
  );
  const most = Math.max(RECURRING_DAYS, spans.length / 4);
  return [...alike.values()]
    .filter((members) => new Set(members.map((i) => dayOf(timeOf(i)))).size < most)
    .flatMap((members) => members.map((i) => spans[i]));
}

function removeSpike(values: Float64Array, { start, end }: Span): Suspect {
  const value = values[start];
  values.fill(Number.NaN, start, end);
  return { kind: 'spike', start, end, value };
}

/** Sets aside spikes and surges far outside the usual range, and limits peaks within a day to it. */
export function removeExtremes(readings: Readings): Suspect[] {
  const { times, values } = readings;
  const last = times[times.length - 1];
  const isWide = last - times[0] < 6 * Math.max(DAY, readings.step) || isSparse(readings);
  const gap = isWide ? WIDE_GAP : GAP;
  let [low, high] = usualRange(times, values, gap);
  if (!(high > low)) return [];
  if (values.length < MIN_READINGS) [low, high] = extent([low, high, 0]);
  const rangesOut = (row: number): number =>
    values[row] === 0 ? 0 : Math.max(values[row] - low, high - values[row]) / (high - low);
  const isOutside = (row: number): boolean => rangesOut(row) > 1.1;
  const excursions = runsOf(values.length, isOutside).filter(({ start, end }) =>
    indices(start, end).some((row) => rangesOut(row) > gap),
  );
  const peakDays = excursions.flatMap(({ start, end }) =>
    end - start > LONE ? [dayOf(times[start])] : [],
  );
  const lasts = peakDays.includes(dayOf(last)) && peakDays.includes(dayOf(last) - 1);
  return withoutRecurring(readings, excursions).flatMap((span): Suspect[] => {
    const { start, end } = span;
    const rows = indices(start, end);
    const top = rows.reduce((a, b) => (rangesOut(b) > rangesOut(a) ? b : a));
    const [value, isLone] = [values[top], rows.length <= LONE];
    if (isLone && (readings.step < DAY || rangesOut(top) > DAILY_GAP))
      return [removeSpike(values, span)];
    if (readings.step >= DAY) {
      // A new or just ended surge would mislead the methods that read the latest rows.
      const since = values.length - end;
      const isRecent = since === 0 ? rows.length <= EVEN_ODDS : since <= rows.length;
      return isRecent && !isLone ? [{ ...removeSpike(values, span), kind: 'surge', value }] : [];
    }
    // A peak that lasts a day, or shows on both of the last two days, is a new level and is kept.
    const isLevel =
      times[end - 1] - times[start] >= DAY || (lasts && last - times[start] < 2 * DAY);
    if (isLevel || rangesOut(top) < PEAK_RANGES) return [];
    for (const row of rows) values[row] = Math.max(low, Math.min(high, values[row]));
    return [{ kind: 'peak', start, end, value }];
  });
}

/** Sets aside lone readings inside the range whose residual leaps away and straight back. */
export function removeLoneResiduals(readings: Readings, expected: Float64Array): Suspect[] {
  const { values } = readings;
  const residuals = values.map((value, row) => value - expected[row]);
  const leaps = residuals.map((residual, row) => Math.abs(residual - residuals[row - 1]));
  const [least, most] = extent(values);
  const limit = Math.max(5 * quantile(leaps, 0.98), 0.3 * (most - least));
  const spikes: Span[] = [];
  for (let start = 1; start < values.length; start++) {
    if (!(leaps[start] > limit && Math.abs(residuals[start]) > limit)) continue;
    // A wrong feature also moves the residual, but leaves the reading where it was.
    const moves = [start - 1, start + 1].map((other) => Math.abs(values[start] - values[other]));
    if (!moves.some((move) => move > limit / 2)) continue;
    let end = start + 1;
    while (Math.abs(residuals[end]) > limit / 2 && end - start <= LONE) end++;
    if (end - start <= LONE) spikes.push({ start, end });
    start = end;
  }
  return withoutRecurring(readings, spikes).map((span) => removeSpike(values, span));
}

/**
 * Empties the values of a feature that lie ten times as far out as all the others, in the history
 * and in the rows to forecast. A long excursion that varies is kept.
 */
export function removeFeatureSpikes(
  history: { times: Float64Array; values: Float64Array },
  ahead: { times: Float64Array; values: Float64Array },
): Fault[] {
  const [low, high] = usualRange(history.times, history.values, FEATURE_GAP);
  const days = dayOf(history.times[history.times.length - 1]) - dayOf(history.times[0]);
  // Rain is nearly always at its least, and its rare large values are the ones that matter.
  const resting = history.values.filter((value) => value - low <= 0.02 * (high - low)).length;
  if (!(high > low) || days < 6 || resting > 0.7 * history.values.length) return [];
  const faults: Fault[] = [];
  for (const rows of [history, ahead]) {
    const { values } = rows;
    const isApart = (row: number): boolean =>
      Math.max(values[row] - low, high - values[row]) > FEATURE_GAP * (high - low);
    for (const span of runsOf(values.length, isApart)) {
      const [least, most] = extent(values.subarray(span.start, span.end));
      const isWeather = span.end - span.start > LONE && least < most;
      if (!isApart(span.start) || isWeather) continue;
      faults.push(
        faultOf({ kind: 'spike', ...span, value: values[span.start] }, rows.times, values),
      );
      removeSpike(values, span);
    }
  }
  return faults;
}
