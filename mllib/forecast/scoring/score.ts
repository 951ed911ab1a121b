import type { Block } from '../../../table/blocks.js';
import { groupRows } from '../../linalg/group-rows.js';
import { clockHourOf } from '../history/calendar.js';
import { isLabelled, LABEL, numbersAt, rowsWhere, seriesOf, TIME } from '../history/rows.js';
import type { MethodForecast } from '../methods/fit-and-forecast.js';

/** The actual and forecast values of one series' first target on one day, for the report. */
export interface ForecastTrace {
  times: number[];
  actual: number[];
  forecast: number[];
}

/** How one model did on one day. */
export interface DayScore
  extends Pick<MethodForecast, 'clusters' | 'scales' | 'weights' | 'warning' | 'seconds'> {
  /** The series scored, and the sums of their errors, each averaged over the targets. */
  series: number;
  rmse: number;
  rmseScaled: number;
  /** The values scored, and how many lie within their interval, if the method gives one. */
  values: number;
  covered: number | undefined;
  /** The first target's squared errors and their number, by the hour of the day. */
  hourSquares: number[];
  hourCounts: number[];
  trace: ForecastTrace;
  /** With a horizon, the sums of each day of it. */
  ahead?: { series: number; rmse: number; values: number; covered: number }[];
}

/** What scoring needs to know of the whole table. */
export interface ScoringOptions {
  /** Each target's range. */
  ranges: number[];
  /** The series to keep a trace of. */
  traced?: string;
}

/** Compares a forecast with the targets of a day's rows. Rows with no target do not count. */
export function scoreForecast(
  forecast: MethodForecast,
  day: Block,
  { ranges, traced }: ScoringOptions,
): DayScore {
  const { prediction, columns, heldOut: _, ...facts } = forecast;
  const [times, labels, names] = [numbersAt(day, TIME), numbersAt(day, LABEL), seriesOf(day)];
  const targets = ranges.length;
  const known = rowsWhere(day, (row) => isLabelled(day, row));
  const square = (row: number, t: number): number =>
    (prediction[row * targets + t] - labels[row * targets + t]) ** 2;

  const bySeries = groupRows(known.length, (i) => names[known[i]]);
  let [rmse, rmseScaled] = [0, 0];
  for (const members of bySeries.values()) {
    for (const [t, range] of ranges.entries()) {
      const squares = members.reduce((sum, i) => sum + square(known[i], t), 0);
      const error = Math.sqrt(squares / members.length) / targets;
      rmse += error;
      rmseScaled += error / (range || 1);
    }
  }

  const [hourSquares, hourCounts] = [new Array(24).fill(0), new Array(24).fill(0)];
  for (const row of known) {
    hourSquares[clockHourOf(times[row])] += square(row, 0);
    hourCounts[clockHourOf(times[row])]++;
  }

  const [lower, upper] = [columns.get('lower'), columns.get('upper')];
  const isCovered = (value: number, i: number): boolean =>
    isLabelled(day, Math.floor(i / targets)) &&
    value >= (lower?.[i] ?? 0) &&
    value <= (upper?.[i] ?? 0);
  const shown = known.filter((row) => names[row] === traced).sort((a, b) => times[a] - times[b]);
  return {
    ...facts,
    series: bySeries.size,
    rmse,
    rmseScaled,
    values: known.length * targets,
    covered: lower && upper && labels.filter(isCovered).length,
    hourSquares,
    hourCounts,
    trace: {
      times: shown.map((row) => times[row]),
      actual: shown.map((row) => labels[row * targets]),
      forecast: shown.map((row) => prediction[row * targets]),
    },
  };
}

/** Adds up `value(item)` over the items, in order. */
export const sumOf = <Item>(items: readonly Item[], value: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + value(item), 0);

/** One day's score from those of its groups of series, which all have an interval. */
export function mergeScores(scores: DayScore[]): DayScore {
  const total = (
    name: 'series' | 'rmse' | 'rmseScaled' | 'values' | 'covered' | 'seconds',
  ): number => sumOf(scores, (score) => score[name] ?? 0);
  const byHour = (name: 'hourSquares' | 'hourCounts'): number[] =>
    scores[0][name].map((_, hour) => sumOf(scores, (score) => score[name][hour]));
  return {
    ...(scores.find(({ trace }) => trace.times.length > 0) ?? scores[0]),
    series: total('series'),
    rmse: total('rmse'),
    rmseScaled: total('rmseScaled'),
    values: total('values'),
    covered: total('covered'),
    seconds: total('seconds'),
    hourSquares: byHour('hourSquares'),
    hourCounts: byHour('hourCounts'),
    ahead: sumAhead(scores),
  };
}

/** The sums of each day of the horizon over these scores, if they have one. */
export function sumAhead(scores: readonly DayScore[]): DayScore['ahead'] {
  return scores[0].ahead?.map((_, day) => {
    const [series, rmse, values, covered] = (['series', 'rmse', 'values', 'covered'] as const).map(
      (name) => sumOf(scores, ({ ahead }) => ahead?.[day][name] ?? 0),
    );
    return { series, rmse, values, covered };
  });
}

/** The mean error over every series and day of these scores. */
export function meanError(scores: readonly DayScore[], kind: 'rmse' | 'rmseScaled'): number {
  return sumOf(scores, (score) => score[kind]) / sumOf(scores, ({ series }) => series);
}
