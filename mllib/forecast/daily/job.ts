// One task of the daily forecast: a group's rows in, its output values and its report out.

import { type Block, takeRows } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { forecastGroup, type GroupForecast, type GroupMethod } from '../fleet/forecast-group.js';
import { bridgeHoles } from '../fleet/missing-features.js';
import type { SeriesWarning } from '../fleet/prepare.js';
import type { GroupColumns } from '../history/history.js';
import {
  FIRST_FEATURE,
  filterRows,
  isLabelled,
  numbersAt,
  rowsWhere,
  seriesOf,
  TIME,
  targetAt,
} from '../history/rows.js';
import { stepOf } from '../history/step.js';
import type { Weights } from '../methods/method.js';
import type { SeriesTrace } from '../report/page/forecast-page.js';
import { sortBySeries, spansBySeries } from '../series/series.js';
import { extent, indices, pick } from '../statistics/descriptive.js';
import type { WindowJob } from '../window/jobs.js';
import { applyBounds, type Bound, boundsOf } from './bounds.js';
import { PARTITION_IDS, type Placed } from './output.js';

/** A plot shows at least this many days, and this many readings, of history. */
const [PLOTTED_DAYS, PLOTTED_READINGS] = [7, 40];

/** A window's fit, and the days whose rows it forecasts. */
export interface DailyJob extends WindowJob {
  days: Set<number>;
}

/** What every job of one forecast shares. The rows' last column holds their ids. */
export interface DailyTask {
  columns: GroupColumns;
  /** Its first two levels are those of `lower` and `upper`. */
  how: GroupMethod;
  min: Bound;
  max: Bound;
  plots: boolean;
}

/** What the driver learns of one job. */
export interface JobReport extends Pick<GroupForecast, 'rowsWithout' | 'faults' | 'warnings'> {
  rows: number;
  unusual: number;
  weights?: Weights;
}

/** A record of a job's result. */
export type JobOutput = { placed: Placed } | { report: JobReport } | { trace: SeriesTrace };

/** Whether a job forecasts this day, or takes features from it for the day before or after. */
export function needsDay({ days }: DailyJob, day: number, isReading: boolean): boolean {
  return !isReading && (days.has(day) || days.has(day - 1) || days.has(day + 1));
}

/** The recent readings of each series' first target, and its forecast and band. */
function tracesOf(history: Block, ahead: Block, outputs: Float64Array[]): SeriesTrace[] {
  const [pasts, labels] = [spansBySeries(history), targetAt(history, 0)];
  const [pastTimes, times] = [numbersAt(history, TIME), numbersAt(ahead, TIME)];
  const columns = [times, ...outputs.slice(0, 3)];
  return [...spansBySeries(ahead)].map(([series, { start, end }]) => {
    const past = pasts.get(series) ?? { start: 0, end: 0 };
    const length = Math.max(PLOTTED_DAYS * DAY, 2 * (times[end - 1] - times[start]));
    const since = Math.min(times[start], pastTimes[past.end - 1]) - length;
    return {
      series,
      readings: indices(past.start, past.end)
        .filter((row) => pastTimes[row] >= since || row >= past.end - PLOTTED_READINGS)
        .map((row) => [pastTimes[row], labels[row]]),
      forecasts: indices(start, end).map((row) => columns.map((column) => column[row])),
    };
  });
}

/** A date with no time reads as midnight, which is seldom what its writer meant. */
function warnOfDates(history: Block, ahead: Block): SeriesWarning[] {
  const times = numbersAt(ahead, TIME);
  const isDaily = times.every((time) => time % DAY === 0) && extent(times)[1] > extent(times)[0];
  if (!isDaily || !(stepOf(numbersAt(history, TIME)) < DAY)) return [];
  const text =
    'every row to forecast is at midnight, and gets the reading of that moment. ' +
    'For whole days, add --every 1d.';
  return [{ text }];
}

/** Forecasts a job's rows. The results are keyed by the partition that each goes to. */
export async function runDailyJob(
  rows: Block,
  job: DailyJob,
  { columns, how, min, max, plots }: DailyTask,
): Promise<[number, JobOutput][]> {
  const all = sortBySeries(rows);
  const [mins, maxes] = [boundsOf(all, min, -Infinity), boundsOf(all, max, Infinity)];
  const plain = { ...all, columns: all.columns.slice(0, FIRST_FEATURE + columns.features.length) };
  const [times, ids] = [numbersAt(all, TIME), numbersAt(all, all.columns.length - 1)];
  const history = filterRows(plain, (row) => isLabelled(all, row));
  const open = rowsWhere(all, (row) => !isLabelled(all, row));
  const unlabelled = takeRows(plain, open);
  bridgeHoles(unlabelled);
  const isWanted = (row: number): boolean => ids[row] >= 0 && job.days.has(dayOf(times[row]));
  const ahead = filterRows(unlabelled, (i) => isWanted(open[i]));
  const wanted = open.filter(isWanted);
  const ceilings = pick(maxes, wanted);
  const capacities = new Map<string, number>();
  for (const [row, name] of seriesOf(ahead).entries()) {
    if (ceilings[row] < Infinity)
      capacities.set(name, Math.max(ceilings[row], capacities.get(name) ?? 0));
  }
  const made = await forecastGroup(history, ahead, columns, how, capacities);
  const outputs = made.outputs.flat();
  applyBounds(outputs, ahead, pick(mins, wanted), ceilings);
  const report: JobReport = {
    rows: made.unusual.filter((flag) => !Number.isNaN(flag)).length,
    unusual: made.unusual.filter(Boolean).length,
    rowsWithout: made.rowsWithout,
    faults: made.faults,
    weights: made.fit?.weights,
    warnings: [...made.warnings, ...warnOfDates(history, ahead)],
  };
  const placed = wanted.map((row, i): [number, JobOutput] => {
    const values = [...outputs.map((column) => column[i]), made.unusual[i]];
    return [Math.floor(ids[row] / PARTITION_IDS), { placed: [ids[row] % PARTITION_IDS, values] }];
  });
  const traces = plots ? tracesOf(history, ahead, outputs).map((trace) => ({ trace })) : [];
  return [...placed, ...[{ report }, ...traces].map((own): [number, JobOutput] => [0, own])];
}
