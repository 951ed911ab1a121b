import type { Block } from '../../../table/blocks.js';
import { groupRows, groupsOf } from '../../linalg/group-rows.js';
import { clockHourOf } from '../history/calendar.js';
import { isLabelled, LABEL, numbersAt, rowsWhere, seriesOf, TIME } from '../history/rows.js';
import { seasonOf } from '../history/step.js';
import type { MethodForecast } from '../methods/method.js';
import { spansBySeries } from '../series/series.js';
import { extent, indices, mean, sumOf } from '../statistics/descriptive.js';

/** The errors, each a mean over one series' rows of one target; and the counts that go with them. */
const ERRORS = ['rmse', 'rmseScaled', 'mae', 'bias', 'mase'] as const;
const SUMS = [...ERRORS, 'count', 'withMase', 'values', 'covered'] as const;

/**
 * Errors summed over `count` pairs of a series and a target; `withMase` of the pairs have a MASE.
 * `values` counts the readings, and `covered` those inside the interval (NaN with no interval).
 * `squares` has each target's sum of squared errors.
 */
export type ErrorSums = Record<(typeof SUMS)[number], number> & { squares: number[] };

/** How one model did on one day. */
export interface DayScore extends ErrorSums, Omit<MethodForecast, 'prediction'> {
  /** The sums of each hour of the day, and with a horizon, of each of its days or longer steps. */
  byHour: ErrorSums[];
  ahead: ErrorSums[];
  /** The actual and forecast values of one series' first target, for the report. */
  trace: { times: number[]; actual: number[]; forecast: number[] };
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

/** Adds up the sums of several sets of rows. */
export function addSums(parts: readonly ErrorSums[]): ErrorSums {
  const totals = SUMS.map((name) => [name, sumOf(parts, (part) => part[name])]);
  const some = parts.filter(({ count }) => count > 0);
  const squares = some[0]?.squares.map((_, t) => sumOf(some, (part) => part.squares[t])) ?? [];
  return { ...Object.fromEntries(totals), squares };
}

/** Adds up the sums of each hour, or of each day ahead, over these scores. */
export function addLists(scores: readonly DayScore[], list: 'byHour' | 'ahead'): ErrorSums[] {
  const [, longest] = extent(scores.map((score) => score[list].length));
  return indices(0, longest).map((i) => addSums(scores.flatMap((score) => score[list][i] ?? [])));
}

/**
 * Scores a forecast of a block. Rows with no target or no forecast do not count. With a horizon,
 * `leads` has each row's day or longer step of it, from 0.
 */
export function scoreForecast(
  { prediction, lower, upper, unusual: _, heldOut: _heldOut, ...facts }: MethodForecast,
  block: Block,
  { ranges, changes, traced }: ScoringOptions,
  leads: ArrayLike<number> = [],
): DayScore {
  const [times, labels, names] = [numbersAt(block, TIME), numbersAt(block, LABEL), seriesOf(block)];
  const width = ranges.length;
  const sumsOfSeries = (rows: number[], t: number): ErrorSums => {
    const places = rows.map((row) => row * width + t);
    const errors = places.map((at) => prediction[at] - labels[at]);
    const [squares, mae] = [sumOf(errors, (error) => error ** 2), mean(errors.map(Math.abs))];
    const [rmse, change] = [Math.sqrt(squares / rows.length), changes?.get(names[rows[0]])?.[t]];
    const covers = (at: number): number =>
      lower && upper ? +(labels[at] >= lower[at] && labels[at] <= upper[at]) : NaN;
    return {
      rmse,
      rmseScaled: rmse / (ranges[t] || 1),
      mae,
      bias: mean(errors),
      mase: change ? mae / change : 0,
      count: 1,
      withMase: change ? 1 : 0,
      values: rows.length,
      covered: sumOf(places, covers),
      squares: ranges.map((_, other) => (other === t ? squares : 0)),
    };
  };
  const sumsOf = (rows: number[]): ErrorSums => {
    const series = groupsOf(rows, (row) => names[row]);
    return addSums(series.flatMap((own) => ranges.map((_, t) => sumsOfSeries(own, t))));
  };
  const known = rowsWhere(
    block,
    (i) => isLabelled(block, i) && !Number.isNaN(prediction[i * width]),
  );
  const sumsBy = (count: number, keyOf: (row: number) => number): ErrorSums[] => {
    const groups = groupRows(known.length, (i) => keyOf(known[i]));
    return indices(0, count).map((key) => sumsOf(groups.get(key)?.map((i) => known[i]) ?? []));
  };
  const shown = known
    .filter((row) => names[row] === traced && !leads[row])
    .sort((a, b) => times[a] - times[b]);
  const [actual, forecast] = [labels, prediction].map((all) =>
    shown.map((row) => all[row * width]),
  );
  return {
    ...facts,
    ...sumsOf(known),
    byHour: sumsBy(24, (row) => clockHourOf(times[row])),
    ahead: sumsBy(extent(leads)[1] + 1, (row) => leads[row]),
    trace: { times: shown.map((row) => times[row]), actual, forecast },
  };
}

/** One day's score from those of its groups of series. */
export const mergeScores = (scores: DayScore[]): DayScore => ({
  ...(scores.find(({ trace }) => trace.times.length > 0) ?? scores[0]),
  ...addSums(scores),
  seconds: sumOf(scores, ({ seconds = 0 }) => seconds),
  byHour: addLists(scores, 'byHour'),
  ahead: addLists(scores, 'ahead'),
});

/** One target's RMSE over all the rows of these sums together. */
export const pooledRmse = ({ squares, values }: ErrorSums, target: number): number =>
  Math.sqrt((squares[target] * squares.length) / values);

/**
 * The mean RMSE over every series and day of these scores, scaled if `ranges` are given. The RMSE
 * of one row is its absolute error, so where a day has one row, the squares are pooled.
 */
export function meanError(scores: readonly ErrorSums[], ranges?: number[]): number {
  const sums = addSums(scores);
  if (sums.values > sums.count) return sums[ranges ? 'rmseScaled' : 'rmse'] / sums.count;
  return mean(sums.squares.map((_, t) => pooledRmse(sums, t) / (ranges?.[t] || 1)));
}
