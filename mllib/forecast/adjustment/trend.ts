// A steady trend is taken out before a method sees the series, since most cannot extrapolate.
import { DAY } from '../../feature/encoding/calendar.js';
import { statisticsOf } from '../../feature/encoding/statistics.js';
import type { AdditiveFit } from '../series/additive-model.js';
import { type Readings, spansByDay } from '../series/series.js';
import { fitLine, mean } from '../statistics/descriptive.js';

/** A trend is sought over the whole history, then over its last 28 days, then its last 14. */
const SPANS = [Infinity, 28, 14];
const MIN_DAYS = 10;
/** The standard errors by which a slope must differ from 0. A random walk seldom reaches it. */
const MIN_SIGNIFICANCE = 7;

/** Moves values between their own time and the level at the end of the history. */
export interface Trend {
  remove(value: number, time: number): number;
  restore(value: number, time: number): number;
}

/**
 * Fits a line to the daily levels. `significance` is its slope in standard errors, `correlation`
 * that of consecutive residuals, `lately` the slope of the later half, and `since` the first day.
 */
function testLine(
  days: Float64Array,
  levels: Float64Array,
): Record<'slope' | 'significance' | 'correlation' | 'lately' | 'since', number> {
  const { intercept, slope } = fitLine(days, levels);
  const residuals = levels.map((level, i) => level - intercept - slope * days[i]);
  const { squares } = statisticsOf(days);
  const variance = mean(residuals.map((residual) => residual ** 2));
  const lagged = mean(residuals.map((residual, i) => residual * residuals[i - 1])) / variance || 0;
  // A fitted line hides part of the residuals' correlation, and more of it in a short series.
  const correlation = Math.max(0, Math.min(0.98, lagged + (2 + 4 * lagged) / days.length));
  const independent = ((days.length - 2) * (1 - correlation)) / (1 + correlation);
  const significance =
    Math.abs(slope) * Math.sqrt(((squares / days.length) * independent) / variance);
  const half = days.length >> 1;
  const lately = fitLine(days.subarray(half), levels.subarray(half)).slope;
  return { slope, significance, correlation, lately, since: days[0] };
}

/** Whether the daily swing grows with the level, as when a plant is being extended. */
function isProportional({ times, values }: Readings, fit: AdditiveFit): boolean {
  const middle = mean(times);
  const shape = fit.fitted.map((value, row) => value - (fit.slope * (times[row] - middle)) / DAY);
  const level = mean(shape);
  const term = shape.map((value, row) => ((value / level - 1) * (times[row] - middle)) / DAY);
  const growth =
    mean(term.map((x, row) => x * (values[row] - fit.fitted[row]))) / mean(term.map((x) => x * x));
  return growth / fit.slope > 0.5;
}

/** The series' trend, if it has a steady one that the features do not explain. */
export function findTrend(readings: Readings, fit: AdditiveFit): Trend | undefined {
  const { times, values } = readings;
  const end = times[times.length - 1];
  const daily = (rows: Float64Array): Float64Array =>
    Float64Array.from(spansByDay(times), (day) => mean(rows.subarray(day.start, day.end))).filter(
      Number.isFinite,
    );
  const days = daily(times.map((time, row) => (time - end) / DAY + 0 * values[row]));
  const residuals = daily(values.map((value, row) => value - fit.fitted[row]));
  const levels = residuals.map((residual, i) => residual + fit.slope * days[i]);
  if (days.length < MIN_DAYS) return undefined;
  const size = mean(values.map(Math.abs));
  const steady = SPANS.map((span) => testLine(days.slice(-span), levels.slice(-span))).filter(
    ({ slope, significance, since, lately }) =>
      significance > MIN_SIGNIFICANCE &&
      lately / slope > 0.5 &&
      Math.abs(slope * since) > 1e-6 * size,
  );
  // Correlated residuals mean that the line bends, and then the latest stretch is the better guide.
  const line = steady.find(({ correlation }) => correlation < 0.6) ?? steady.at(-1);
  if (!line) return undefined;

  const { slope, since } = line;
  const older = days.indexOf(since) + 1;
  const olderSlope =
    older > 2 ? fitLine(days.slice(0, older), levels.slice(0, older)).slope : slope;
  const change = (time: number): number => {
    const day = (time - end) / DAY;
    return slope * Math.max(day, since) + olderSlope * Math.min(0, day - since);
  };
  const level = mean(values.map((value, row) => value - change(times[row])));
  const factor = (time: number): number => Math.max(0, 1 + change(time) / level);
  const multiplies =
    level > 0 && times.every((time) => factor(time) > 0.05) && isProportional(readings, fit);
  return {
    remove: (value, time) => (multiplies ? value / factor(time) : value - change(time)),
    restore: (value, time) => (multiplies ? value * factor(time) : value + change(time)),
  };
}
