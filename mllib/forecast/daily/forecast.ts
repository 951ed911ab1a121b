import { DataError } from '../../core/errors.js';
import { checkOptions, option, seed } from '../../core/options.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { type Block, takeRows } from '../../table/column/block.js';
import type { Table } from '../../table/table.js';
import { dateText } from '../history/calendar.js';
import {
  COLUMN_RULES,
  type ForecastColumns,
  type History,
  withHistory,
} from '../history/history.js';
import { isLabelled, joinBlocks, numbersAt, rowsWhere, TIME } from '../history/rows.js';
import { labelledDays } from '../history/summary.js';
import { fitAndForecast, type MethodForecast } from '../methods/fit-and-forecast.js';
import { METHOD_NAMES, type MethodLookup, type MethodName } from '../methods/method.js';
import { TrainingWindow } from '../window/window.js';
import { runWindowJobs, type WindowJob } from '../window/window-jobs.js';
import { type Forecasts, gatherForecasts } from './output.js';

/** The columns, method and window of a {@link forecast}. */
export interface ForecastOptions extends ForecastColumns {
  /** The method to fit. Default 'dencast-adaptive', the only one that gives an interval. */
  method?: MethodName;
  /** The days of history to learn from. Default 90. */
  window?: number;
  /** Leaves out the rows that were not forecast. Default false. */
  skipHistory?: boolean;
  /** Seeds everything random in the fits. Default 0. */
  seed?: number;
}

const RULES = {
  ...COLUMN_RULES,
  method: option.choice(METHOD_NAMES).or('dencast-adaptive'),
  window: option.integer({ min: 1 }).or(90),
  skipHistory: option.boolean().or(false),
  seed,
};

/** A block's rows that have a time and lack a target, their positions in it, and its size. */
export function unlabelledRows(block: Block): { size: number; rowIndices: number[]; rows: Block } {
  const times = numbersAt(block, TIME);
  const rowIndices = rowsWhere(
    block,
    (row) => !isLabelled(block, row) && !Number.isNaN(times[row]),
  );
  return { size: block.rows, rowIndices, rows: takeRows(block, rowIndices) };
}

async function collectUnlabelledRows(
  history: History,
): Promise<{ rowIndices: number[]; rows: Block }> {
  const parts = await history.table.blocks.map(unlabelledRows).collect();
  let offset = 0;
  const rowIndices = parts.flatMap(({ size, rowIndices }) => {
    offset += size;
    return rowIndices.map((index) => offset - size + index);
  });
  if (rowIndices.length === 0) {
    throw new DataError(
      `Every row has its ${history.targets.join(' and ')}, so there is nothing to forecast. ` +
        'Add the rows to forecast, with their time and features and an empty target.',
    );
  }
  return { rowIndices, rows: joinBlocks(parts.map(({ rows }) => rows)) };
}

/**
 * The last day of the window for forecasting `day`. It is the latest day with targets up to `day`,
 * except near the start of the data, where it is later so that the window has its full length.
 */
function windowEnd(known: number[], window: number, day: number): number {
  const limit = Math.max(day, known[0] + window - 1);
  return known.findLast((candidate) => candidate <= limit) as number;
}

/** Fits the method on one job's window of days, and forecasts that job's rows. */
export async function forecastJob(
  table: Table,
  { from, to, rows }: WindowJob & { rows: Block },
  method: MethodName,
  seed: number,
  getMethod: MethodLookup,
): Promise<MethodForecast> {
  const window = await TrainingWindow.of(table, from, to, 'st');
  try {
    const [result] = await fitAndForecast(window, rows, [method], {}, seed, getMethod);
    return result;
  } finally {
    window.train.unpersist();
  }
}

/** The forecasts of `forecast`, before they are joined to a table. */
export async function forecastUnlabelledRows(
  table: Table,
  options: ForecastOptions,
  getMethod: MethodLookup,
): Promise<Forecasts> {
  const given = checkOptions('forecast', options, RULES);
  const { method, window, seed } = given;
  return withHistory(table, given, true, async (history) => {
    const { rowIndices, rows } = await collectUnlabelledRows(history);
    const known = labelledDays(history.survey);
    const days = numbersAt(rows, TIME).map(dayOf);
    const ends = new Map([...new Set(days)].map((day) => [day, windowEnd(known, window, day)]));
    const groups = [...groupRows(rows.rows, (row) => ends.get(days[row]) as number)];
    const jobs = groups.map(([to, members]) => ({
      from: to - window + 1,
      to,
      rows: takeRows(rows, members),
    }));
    const forecasts = await runWindowJobs(history, jobs, (part, job) =>
      forecastJob(part, job, method, seed, getMethod),
    );

    const stale = [...ends].find(([day, end]) => day - end > window);
    if (stale) {
      const [day, end] = stale.map(dateText);
      history.note(`warning: the latest targets before ${day} are from ${end}. Check the dates.`);
    }
    for (const warning of new Set(forecasts.flatMap(({ warning }) => warning ?? []))) {
      history.note(`warning: ${warning}`);
    }
    const members = groups.map(([, positions]) => positions);
    return gatherForecasts(rowIndices, members, forecasts, history.targets);
  });
}
