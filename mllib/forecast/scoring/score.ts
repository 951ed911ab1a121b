import type { Block } from '../../../table/blocks.js';
import { groupRows } from '../../linalg/group-rows.js';
import { clockHourOf } from '../history/calendar.js';
import { isLabelled, LABEL, numbersAt, rowsWhere, seriesOf, TIME } from '../history/rows.js';
import { seasonOf } from '../history/step.js';
import type { MethodForecast } from '../methods/fit-and-forecast.js';
import { spansBySeries } from '../series/series.js';
import { indices, mean } from '../statistics/descriptive.js';

/** The sums that a score holds. An error is first averaged over one series' rows and the targets. */
const SUMS = [
  'series',
  'rmse',
  'rmseScaled',
  'mae',
  'bias',
  'mase',
  'withMase',
  'values',
  'covered',
] as const;

/** Sums over series, of which `withMase` have a MASE. `squares` has the squared errors of each target. */
export type ErrorSums = Record<(typeof SUMS)[number], number> & { squares: number[] };

/** How one model did on one day. `covered` is NaN if it gives no interval. */
export interface DayScore
  extends ErrorSums,
    Pick<MethodForecast, 'clusters' | 'scales' | 'weights' | 'warning' | 'seconds'> {
  /** The first target's squared errors and their number, by the hour of the day. */
  hourSquares: number[];
  hourCounts: number[];
  /** The actual and forecast values of one series' first target, for the report. */
  trace: { times: number[]; actual: number[]; forecast: number[] };
  /** With a horizon, the sums of each of its days or longer steps. */
  ahead?: ErrorSums[];
}

/** What scoring needs to know of the whole table. */
export interface ScoringOptions {
  /** Each target's range. */
  ranges: number[];
  /** The series to keep a trace of. */
  traced?: string;
  /** The divisors of the MASE, from `seasonalChanges`. */
  changes?: Map<string, number[]>;
}

/** Adds up `value(item)` over the items, in order. */
export const sumOf = <Item>(items: readonly Item[], value: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + value(item), 0);

/** For each series of a sorted block, each target's mean absolute change over one season. */
export function seasonalChanges(block: Block, step: number): [string, number[]][] {
  const [times, labels] = [numbersAt(block, TIME), numbersAt(block, LABEL)];
  const [width, season] = [labels.length / block.rows, seasonOf(step)];
  return [...spansBySeries(block)].map(([name, { start, end }]) => {
    const rowAt = new Map(
      indices(start, end).map((row) => [Math.round((times[row] - times[start]) / step), row]),
    );
    const changeOf = (t: number): number =>
      mean(
        [...rowAt].map(([at, row]) =>
          Math.abs(labels[row * width + t] - labels[Number(rowAt.get(at - season)) * width + t]),
        ),
      );
    return [name, indices(0, width).map(changeOf)];
  });
}

/** Adds up the sums of several sets of rows. There must be one. */
export function addSums(parts: readonly ErrorSums[]): ErrorSums {
  const totals = SUMS.map((name) => [name, sumOf(parts, (part) => part[name])]);
  const squares = parts[0].squares.map((_, t) => sumOf(parts, (part) => part.squares[t]));
  return { ...Object.fromEntries(totals), squares };
}

/** Compares a forecast with the targets of some of a block's rows. */
export function sumErrors(
  { prediction, columns }: Pick<MethodForecast, 'prediction' | 'columns'>,
  block: Block,
  rows: number[],
  { ranges, changes }: ScoringOptions,
): ErrorSums {
  const [labels, names, width] = [numbersAt(block, LABEL), seriesOf(block), ranges.length];
  const [lower, upper] = [columns.get('lower'), columns.get('upper')];
  const sums: ErrorSums = {
    ...Object.fromEntries(SUMS.map((name) => [name, 0] as never)),
    squares: ranges.map(() => 0),
  } as ErrorSums;
  for (const [name, members] of groupRows(rows.length, (i) => names[rows[i]])) {
    sums.series++;
    for (const [t, range] of ranges.entries()) {
      const places = members.map((i) => rows[i] * width + t);
      const errors = places.map((at) => prediction[at] - labels[at]);
      const [squares, mae] = [sumOf(errors, (error) => error ** 2), mean(errors.map(Math.abs))];
      const rmse = Math.sqrt(squares / errors.length) / width;
      const change = changes?.get(name)?.[t];
      sums.squares[t] += squares;
      sums.rmse += rmse;
      sums.rmseScaled += rmse / (range || 1);
      sums.mae += mae / width;
      sums.bias += mean(errors) / width;
      sums.mase += change ? mae / change : 0;
      sums.withMase += change ? 1 : 0;
      sums.values += places.length;
      sums.covered +=
        lower && upper
          ? sumOf(places, (at) => +(labels[at] >= lower[at] && labels[at] <= upper[at]))
          : NaN;
    }
  }
  return sums;
}

/** Scores a forecast of a block. Rows with no target or no forecast do not count. */
export function scoreForecast(
  forecast: MethodForecast,
  block: Block,
  options: ScoringOptions,
): DayScore {
  const { prediction, columns: _columns, heldOut: _heldOut, ...facts } = forecast;
  const [times, labels, names] = [numbersAt(block, TIME), numbersAt(block, LABEL), seriesOf(block)];
  const width = options.ranges.length;
  const known = rowsWhere(
    block,
    (row) => isLabelled(block, row) && !Number.isNaN(prediction[row * width]),
  );
  const [hourSquares, hourCounts] = [new Array(24).fill(0), new Array(24).fill(0)];
  for (const row of known) {
    hourSquares[clockHourOf(times[row])] += (prediction[row * width] - labels[row * width]) ** 2;
    hourCounts[clockHourOf(times[row])]++;
  }
  const shown = known
    .filter((row) => names[row] === options.traced)
    .sort((a, b) => times[a] - times[b]);
  const [actual, made] = [labels, prediction].map((values) =>
    shown.map((row) => values[row * width]),
  );
  const trace = { times: shown.map((row) => times[row]), actual, forecast: made };
  return {
    ...facts,
    ...sumErrors(forecast, block, known, options),
    hourSquares,
    hourCounts,
    trace,
  };
}

/** The sums of each day of the horizon over these scores, if they have one. */
export function sumAhead(scores: readonly DayScore[]): DayScore['ahead'] {
  const longest = scores.reduce((most, { ahead = [] }) => Math.max(most, ahead.length), 0);
  if (longest === 0) return undefined;
  return indices(0, longest).map((day) =>
    addSums(scores.flatMap(({ ahead }) => ahead?.[day] ?? [])),
  );
}

/** One day's score from those of its groups of series. */
export function mergeScores(scores: DayScore[]): DayScore {
  const byHour = (name: 'hourSquares' | 'hourCounts'): number[] =>
    scores[0][name].map((_, hour) => sumOf(scores, (score) => score[name][hour]));
  return {
    ...(scores.find(({ trace }) => trace.times.length > 0) ?? scores[0]),
    ...addSums(scores),
    seconds: sumOf(scores, ({ seconds }) => seconds),
    hourSquares: byHour('hourSquares'),
    hourCounts: byHour('hourCounts'),
    ahead: sumAhead(scores),
  };
}

/**
 * The mean RMSE over every series and day of these scores, divided by `ranges` if it is scaled. The
 * RMSE of one row is its absolute error, so where a day has one row, the squares are pooled.
 */
export function meanError(
  scores: readonly ErrorSums[],
  kind: 'rmse' | 'rmseScaled',
  ranges?: number[],
): number {
  const { series, values, squares, [kind]: total } = addSums(scores);
  if (values > series * squares.length) return total / series;
  return mean(squares.map((sum, t) => Math.sqrt(sum / series) / (ranges?.[t] || 1)));
}
