// One regression for all series of a group, from their recent levels and their earlier years to the
// change that follows. A short series so learns from the others (Montero-Manso and Hyndman, 2021).
import { DAY } from '../../../feature/encoding/calendar.js';
import { groupRows } from '../../../linalg/group-rows.js';
import { addMonths, seasonOf, YEAR } from '../../history/step.js';
import { slotOf, type TimeGrid } from '../../lags/time-grid.js';
import { indices, mean, pick } from '../../statistics/descriptive.js';
import type { Examples, Forecasts } from '../examples.js';
import { forecastByRidge } from './linear.js';
import { type Path, placeOf } from './paths.js';

const MAX_YEARS = 6;

/** A path with the summaries that the terms read. */
interface Summary {
  /** The mean of the `width` values that end at a position. */
  level(end: number, width: number): number;
  /** For each position, the medians of the last 3 and the last 9 values on its weekday. */
  medians: Float64Array[];
  values: Float64Array;
  /** The mean change over a week or a step. Dividing by it makes all series count alike. */
  unit: number;
}

/** A value that is known at `cut`, for a forecast of `position`. */
type Term = (path: Summary, cut: number, position: number) => number;

const summaries = new WeakMap<Path, Summary>();

function summaryOf(path: Path, week: number): Summary {
  const { values } = path;
  const [sums, counts] = [[0], [0]];
  for (const [t, value] of values.entries()) {
    sums.push(sums[t] + (value || 0));
    counts.push(counts[t] + +!Number.isNaN(value));
  }
  const medians = (week > 1 ? [3, 9] : []).map((count) =>
    values.map((_, t) => {
      const own = indices(0, count)
        .map((i) => values[t - i * week])
        .filter(Number.isFinite);
      own.sort((a, b) => a - b);
      return (own[(own.length - 1) >> 1] + own[own.length >> 1]) / 2;
    }),
  );
  const level = (end: number, width: number): number => {
    const from = Math.max(0, end + 1 - width);
    return (sums[end + 1] - sums[from]) / (counts[end + 1] - counts[from]);
  };
  const unit = mean(values.map((value, t) => Math.abs(value - values[t - week])));
  const summary = { level, medians, values, unit: unit || Infinity };
  summaries.set(path, summary);
  return summary;
}

/** The terms of the recent past. Each is compared with the mean of the last `base` values. */
function recentTerms(step: number, week: number, base: number): Term[][] {
  const levels = (...widths: number[]): Term[] =>
    widths.map((width) => (path, cut) => path.level(cut, width));
  const lags = (from: number, to: number): Term[] =>
    indices(from, to).map((lag) => (path, cut) => path.values[cut - lag]);
  if (seasonOf(step) === 1) return [lags(1, 2), lags(2, 4), lags(4, 12), levels(1e9)];
  const long = [levels(2 * base, 4 * base), levels(8 * base, 16 * base, 52 * base)];
  if (week === 1) return [levels(1, 2), levels(3, 6), ...long];
  const sameDay = (cut: number, position: number): number =>
    position - Math.ceil((position - cut) / week) * week;
  const onWeekday = (m: number): Term[] => [
    (path, cut, position) => path.medians[m][sameDay(cut, position)],
    (path, cut) => mean(path.medians[m].subarray(Math.max(0, cut + 1 - week), cut + 1)),
  ];
  const surprise: Term = (path, cut) =>
    path.values[cut] - path.medians[1][cut] + path.level(cut, base);
  const latest: Term = (path, cut, position) => path.values[sameDay(cut, position)];
  return [[surprise], [latest], onWeekday(0), onWeekday(1), ...long];
}

/** The terms of what followed in an earlier year. `date` is the position with the same date. */
function yearlyTerms(
  week: number,
  base: number,
): ((path: Summary, position: number, date: number) => number)[] {
  const around = (width: number) => (path: Summary, position: number) =>
    path.level(position + (width >> 1), width);
  const value = (path: Summary, position: number): number => path.values[position];
  if (week === 1) return base > 4 ? [value] : [value];
  return [
    value,
    around(week),
    around(4 * week),
    // A holiday keeps its date, and is known by how it differs from the same weekday around it.
    (path, position, date) =>
      path.values[date] - path.medians[1][date + 4 * week] + path.level(position + 3, week),
  ];
}

/** How many slots before a slot the same date lies, in each earlier year. */
function yearsBefore(grid: TimeGrid, slot: number): number[] {
  const time = grid.origin + slot * grid.step;
  return indices(1, MAX_YEARS + 1).map(
    (years) => slot - slotOf(grid, addMonths(time, -12 * years)),
  );
}

/** Forecasts the change from each row's recent level. */
export function forecastByPooledLags(examples: Examples, paths: Path[]): Forecasts {
  const { grid, series, labels, cycles, leads } = examples;
  const week = grid.step === DAY ? 7 : 1;
  const base = seasonOf(grid.step) > 12 ? 4 : seasonOf(grid.step);
  const groups = recentTerms(grid.step, week, base);
  const recent = groups.flat();
  const yearly = YEAR / grid.step > 1.5 ? yearlyTerms(week, base) : [];
  const blank = (): Float64Array => new Float64Array(labels.length).fill(NaN);
  const [now, then] = [recent.map(blank), recent.map(blank)];
  const [followed, lastYear] = [yearly.map(blank), yearly.map(blank)];
  const [origins, units, drift] = [blank(), blank(), blank()];
  const backs = new Map([...new Set(cycles)].map((slot) => [slot, yearsBefore(grid, slot)]));
  for (let row = 0; row < labels.length; row++) {
    const path = summaries.get(paths[series[row]]) ?? summaryOf(paths[series[row]], week);
    const [position, cut] = placeOf(examples, paths[series[row]], row);
    if (cut < 0) continue;
    const level = path.level(cut, base);
    origins[row] = level + paths[series[row]].effects[examples.rows[row]];
    units[row] = path.unit;
    drift[row] = ((level - path.level(base - 1, base)) * (position - cut)) / (cut + 1);
    for (const [j, term] of recent.entries()) now[j][row] = term(path, cut, position) - level;
    let years = 0;
    for (const back of yearly.length > 0 ? (backs.get(cycles[row]) as number[]) : []) {
      const shift = Math.round(back / week) * week;
      const before = path.level(cut - shift, base);
      if (position - back + 4 * (week - 1) + 4 * +(week > 1) > cut || Number.isNaN(before))
        continue;
      years++;
      const add = (column: Float64Array, value: number): void => {
        column[row] = (column[row] || 0) + ((value - before || 0) - (column[row] || 0)) / years;
      };
      for (const [j, term] of recent.entries())
        add(then[j], term(path, cut - shift, position - shift));
      for (const [j, term] of yearly.entries()) {
        add(followed[j], term(path, position - shift, position - back));
        if (years === 1) lastYear[j][row] = followed[j][row];
      }
    }
  }
  // The other series show the year with less noise, and show it to a series that has not seen one.
  const alike = [...groupRows(labels.length, (row) => cycles[row] * 2 ** 20 + leads[row]).values()];
  const shared = followed.map(blank);
  for (const [j, column] of [...followed, ...lastYear, ...then].entries()) {
    for (const rows of paths.length > 1 ? alike : []) {
      const usual = mean(pick(column, rows));
      for (const row of rows) {
        if (Number.isNaN(column[row])) column[row] = usual;
        if (j < shared.length) shared[j][row] = usual - column[row];
      }
    }
  }
  let next = 0;
  const terms = [
    ...groups.flatMap(({ length }) => [
      now.slice(next, next + length),
      then.slice(next, (next += length)),
    ]),
    ...followed.map((column) => [column]),
    lastYear.map((column, j) => column.map((value, row) => value - followed[j][row])),
    shared,
    [drift],
  ].map((group) => group.map((column) => column.map((value, row) => value / units[row] || 0)));
  const target = labels.map((label, row) => (label - origins[row]) / units[row]);
  const rows = examples.training.filter((row) => Number.isFinite(target[row]));
  if (rows.length === 0) return origins;
  // Forecasts from neighbouring origins share most of their error.
  const redundancy = Math.sqrt(mean(pick(leads, rows)));
  const { forecasts } = forecastByRidge(examples, rows, terms, target, redundancy);
  return forecasts.map((change, row) => origins[row] + (change * units[row] || 0));
}
