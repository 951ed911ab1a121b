import { checkOptions, option, seed } from '../../pipeline/options.js';
import { type Block, takeRows } from '../../table/block.js';
import { DataError } from '../../table/errors.js';
import type { Table } from '../../table/table.js';
import { dateText, dayOf } from '../history/calendar.js';
import {
  COLUMN_RULES,
  type ForecastColumns,
  type History,
  withHistory,
} from '../history/history.js';
import { groupRows, isLabelled, joinBlocks, numbersAt, rowsWhere, TIME } from '../history/rows.js';
import { labelledDays } from '../history/survey.js';
import { METHOD_NAMES, type MethodName } from '../methods.js';
import { type Attempt, attempt } from '../window/attempt.js';
import { type Job, runJobs } from '../window/run-jobs.js';
import { Window } from '../window/window.js';
import { type Forecasts, gatherForecasts, withForecasts } from './output.js';

export interface ForecastOptions extends ForecastColumns {
  /** Default 'dencast-adaptive', the only one that gives an interval. */
  method?: MethodName;
  /** The days of history to learn from. Default 90. */
  window?: number;
  /** Leaves out the rows that were not forecast. Default false. */
  skipHistory?: boolean;
  /** Default 0. */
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
export function openRows(block: Block): { size: number; places: number[]; rows: Block } {
  const times = numbersAt(block, TIME);
  const places = rowsWhere(block, (row) => !isLabelled(block, row) && !Number.isNaN(times[row]));
  return { size: block.rows, places, rows: takeRows(block, places) };
}

async function collectOpenRows(history: History): Promise<{ places: number[]; rows: Block }> {
  const parts = await history.table.blocks.map(openRows).collect();
  let offset = 0;
  const places = parts.flatMap(({ size, places }) => {
    offset += size;
    return places.map((place) => offset - size + place);
  });
  if (places.length === 0) {
    throw new DataError(
      `Every row has its ${history.targets.join(' and ')}, so there is nothing to forecast. ` +
        'Add the rows to forecast, with their time and features and an empty target.',
    );
  }
  return { places, rows: joinBlocks(parts.map(({ rows }) => rows)) };
}

/** The last day of the window for a row: the latest with targets, but never a window cut short. */
function windowEnd(known: number[], window: number, day: number): number {
  const limit = Math.max(day, known[0] + window - 1);
  return known.findLast((candidate) => candidate <= limit) as number;
}

export async function forecastJob(
  table: Table,
  { from, to, rows }: Job & { rows: Block },
  method: MethodName,
  seed: number,
): Promise<Attempt> {
  const window = await Window.of(table, from, to, 'st');
  try {
    const [result] = await attempt(window, rows, [method], {}, seed);
    return result;
  } finally {
    window.train.unpersist();
  }
}

/** The forecasts of `forecast`, before they are joined to a table. */
export async function forecastOpenRows(table: Table, options: ForecastOptions): Promise<Forecasts> {
  const given = checkOptions('forecast', options, RULES);
  const { method, window, seed } = given;
  return withHistory(table, given, true, async (history) => {
    const { places, rows } = await collectOpenRows(history);
    const known = labelledDays(history.survey);
    const days = numbersAt(rows, TIME).map(dayOf);
    const ends = new Map([...new Set(days)].map((day) => [day, windowEnd(known, window, day)]));
    const groups = [...groupRows(rows.rows, (row) => ends.get(days[row]) as number)];
    const jobs = groups.map(([to, members]) => ({
      from: to - window + 1,
      to,
      rows: takeRows(rows, members),
    }));
    const attempts = await runJobs(history, jobs, (part, job) =>
      forecastJob(part, job, method, seed),
    );

    const stale = [...ends].find(([day, end]) => day - end > window);
    if (stale) {
      const [day, end] = stale.map(dateText);
      history.note(`warning: the latest targets before ${day} are from ${end}. Check the dates.`);
    }
    for (const warning of new Set(attempts.flatMap(({ warning }) => warning ?? []))) {
      history.note(`warning: ${warning}`);
    }
    const members = groups.map(([, positions]) => positions);
    return gatherForecasts(places, members, attempts, history.targets);
  });
}

/**
 * Forecasts the rows whose target is empty, each from the window of days that ends with the latest
 * targets by its date. It adds the columns forecast, lower and upper (a 90% interval) and unusual
 * (true where a row is like nothing in the window), which stay empty for the other rows. Several
 * targets give forecast_NAME and so on.
 *
 * All rows after the history share one fit, and each date with a gap costs one more. The rows to
 * forecast pass through the driver; the history never does.
 */
export async function forecast(table: Table, options: ForecastOptions): Promise<Table> {
  const forecasts = await forecastOpenRows(table, options);
  return withForecasts(table, forecasts, options.skipHistory);
}
