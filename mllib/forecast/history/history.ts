import { option, printable, UsageError } from '../../../rdd/internal/common.js';
import {
  DATE_ORDERS,
  type DateOrder,
  isPeriod,
  parseDuration,
  withTime,
  zoneOffsets,
} from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { type Census, takeCensus } from './census.js';
import { chooseZone } from './choose-zone.js';
import { type ColumnRoles, candidateFeatures, chooseFeatures } from './features.js';
import { withZeroRows } from './gaps.js';
import { publicHolidays } from './holidays.js';
import { type Horizon, horizonEnd } from './horizon.js';
import { type Calendar, keepColumns, selectColumns, withCalendar } from './layout.js';
import { findLeaks } from './leaks.js';
import { FIRST_FEATURE } from './rows.js';
import { sampleRows } from './sample.js';
import { findSentinels } from './sentinels.js';
import { countRows, type HistorySummary, rowsPerTimestamp, summarizeHistory } from './summary.js';

/** What the columns of a table mean to a forecaster. */
export interface ForecastColumns {
  /** One timestamp, or parts such as a date and an hour. Default: the only column of times. */
  time?: string | readonly string[];
  /** The column or columns to predict. */
  target: string | readonly string[];
  /** The columns to learn from: numbers, booleans or text. Default: every suitable column. */
  features?: readonly string[];
  /** The column or columns that name the plant or product. Default: the table is one series. */
  series?: string | readonly string[];
  /** Columns of numbers that are known only up to the origin. Their lags are features in their place. */
  past?: string | readonly string[];
  /** 'zero' takes a step with no row for a target of 0, as in a log of sales. Default: it is unknown. */
  gaps?: 'zero';
  /** A span such as '1h' or '1d'. The rows of each series are first merged over such steps. */
  every?: string;
  /** How `every` merges the targets. Default 'mean', as for all other numbers. */
  agg?: 'mean' | 'sum';
  /** Repairs spikes, stuck sensors, outages and changes of unit that nothing explains. Default true. */
  clean?: boolean;
  /** Settles text dates such as 01/02/2024 among the parts of `time`. */
  dateOrder?: DateOrder;
  /**
   * The IANA zone, such as 'Europe/Rome', whose clock defines hours and days. A time with no offset
   * is read as a time on that clock. Default: the clock on which most of the history is written.
   */
  timeZone?: string;
  /** A country such as 'DE', or a region such as 'DE-BY', whose public holidays become a feature. */
  holidays?: string;
  /** Receives the list of chosen features, and each warning. Default: print them to stderr. */
  onNote?: (note: string) => void;
}

const oneOrMore = option.custom<string | readonly string[]>(
  'a column name, or a list of them',
  (value) => option.column().accepts(value) || option.columns().accepts(value),
);

const isTimeZone = (name: unknown): boolean =>
  typeof name === 'string' && zoneOffsets(name) !== undefined;

/** The rules that check `ForecastColumns`. */
export const COLUMN_RULES = {
  time: oneOrMore,
  target: oneOrMore.required(),
  features: option.columns(),
  series: oneOrMore,
  past: oneOrMore,
  gaps: option.choice(['zero']),
  every: option.custom<string>(
    "a length of time such as '1h'",
    (text) => !!parseDuration(text, 'every'),
  ),
  agg: option.choice(['mean', 'sum']),
  clean: option.boolean().or(true),
  dateOrder: option.choice(DATE_ORDERS),
  timeZone: option.custom<string>('a time zone such as Europe/Rome', isTimeZone),
  holidays: option.custom<string>(
    'a country or region such as DE or DE-BY',
    option.column().accepts,
  ),
  onNote: option.custom<(note: string) => void>('a function', (f) => typeof f === 'function'),
};

/** What the tasks of the daily job need to know of the user's columns. */
export interface GroupColumns {
  time: string;
  series: string[];
  targets: string[];
  features: string[];
  /** The features that are known only up to the origin. */
  past: string[];
  /** The last feature marks public holidays. */
  hasHolidays: boolean;
  /** Bad readings are looked for. */
  clean: boolean;
}

/** A user's table in the layout of rows.ts, with the same rows and partitions. It reads a cache. */
export interface History {
  table: Table;
  /** The same, followed by the carried columns. */
  whole: Table;
  survey: HistorySummary;
  census: Census;
  columns: GroupColumns;
  targets: string[];
  features: string[];
  calendar: Calendar;
  /** Some time has an offset from UTC. */
  isZoned: boolean;
  /** Every note so far. */
  notes: string[];
  /** Records a message for the user, and passes it to `onNote`. */
  note(text: string): void;
}

/** A user's table with its time as one more column, and what its columns are for. */
export interface DatedRows {
  table: Table;
  roles: ColumnRoles;
}

/** The name of that column, which no file can have. */
export const TIME_NAME = '\0time';

/** The name under which the time is written: that of its column, if it has just one. */
export const timeNameOf = ({ schema }: Table, { timeParts }: ColumnRoles): string =>
  timeParts.length === 1 ? schema[timeParts[0]].name : 'time';

/** The names of the columns that make the time: those given, or the only column of times or periods. */
export async function timePartsOf(table: Table, time: ForecastColumns['time']): Promise<string[]> {
  if (time !== undefined) return [time].flat();
  let times = table.schema.filter(({ type }) => type === 'time').map(({ name }) => name);
  if (times.length === 0) {
    const rows = await table.limit(20).collect();
    const holdsPeriods = (name: string): boolean =>
      rows.every((row) => isPeriod(String(row[name]), name));
    times = table.schema
      .map(({ name }) => name)
      .filter((name) => rows.length > 0 && holdsPeriods(name));
    // A year beside a month or a week is only a part of the time.
    if (
      new Set(rows.map((row) => row[times[0]])).size < rows.length &&
      typeof rows[0][times[0]] === 'number'
    )
      times = [];
  }
  if (times.length === 1) return times;
  const found = times.length ? `${times.join(' and ')} hold times` : 'No column was read as a time';
  throw new UsageError(`${found}. Name the time: one timestamp, or parts such as date,hour.`);
}

function numberIndex(table: Table, name: string, role: string): number {
  const index = table.indexOf(name);
  const { type } = table.schema[index];
  if (type === 'number' || type === 'boolean') return index;
  const remedy = type === 'string' ? ' If some text in it means "missing", name that text.' : '';
  throw new UsageError(`The ${role} "${name}" holds ${type}s, and numbers are needed.${remedy}`);
}

async function warnOfSuspectData(history: History): Promise<void> {
  const { table, survey, note } = history;
  if (survey.undated > 0) note(`warning: ${survey.undated} rows have no time, and are not used.`);
  const sharing = await rowsPerTimestamp(table, survey);
  // A clock change doubles one hour in 24.
  if (sharing >= 1.5) {
    note(
      `warning: about ${Math.round(sharing)} rows share each time. ` +
        'Name the series column, or add the hour to the time columns.',
    );
  }
  const sample = await sampleRows(table, countRows(survey, -Infinity, Infinity, 'labelled'));
  for (const { sentinel, names } of findSentinels(sample, history)) {
    note(
      `warning: ${sentinel} lies far from the other values of ${names.join(', ')}. ` +
        `If it means "no reading", name it as missing (--missing ${sentinel}).`,
    );
  }
  for (const leak of await findLeaks(sample, history.columns)) {
    note(
      `warning: the features give the target away: ${leak}. ` +
        'Unless they are known in advance, name the features without them, or name them with --past.',
    );
  }
}

/** The function that tells the user of a note, and the list in which it keeps them. */
export function notesOf({ onNote }: ForecastColumns): Pick<History, 'note' | 'notes'> {
  const notes: string[] = [];
  const note = (text: string): void => {
    notes.push(text);
    if (onNote) onNote(text);
    else process.stderr.write(`${printable(text)}\n`);
  };
  return { notes, note };
}

/** Finds the columns' roles, and appends the time as one column. */
export async function dateRows(source: Table, columns: ForecastColumns): Promise<DatedRows> {
  const parts = await timePartsOf(source, columns.time);
  const listOf = (
    names: ForecastColumns['series'],
    indexOf: (name: string) => number,
  ): number[] => [...new Set([names ?? []].flat().map(indexOf))];
  const roles: ColumnRoles = {
    time: source.schema.length,
    timeParts: parts.map((name) => source.indexOf(name)),
    targets: listOf(columns.target, (name) => numberIndex(source, name, 'target')),
    series: listOf(columns.series, (name) => source.indexOf(name)),
    past: listOf(columns.past, (name) => numberIndex(source, name, 'past column')),
    carried: [],
  };
  for (const { name, type } of roles.series.map((index) => source.schema[index])) {
    if (type === 'vector')
      throw new UsageError(`The series "${name}" holds vectors. Use a name or a number.`);
  }
  if (roles.past.some((index) => [...roles.targets, ...roles.series].includes(index)))
    throw new UsageError(
      "A past column is a target or a series key. Leave it out: a target's own past is always used.",
    );
  if (columns.agg !== undefined && columns.every === undefined)
    throw new UsageError(
      'agg says how rows are merged, so it needs their step, such as --every 1d.',
    );
  const table = await withTime(source, parts, TIME_NAME, { dateOrder: columns.dateOrder });
  return { table, roles };
}

/**
 * Runs `work` on the history of dated rows, which are read once. With `ahead`, features that the
 * rows with no target lack are left out. The calendar holds to the end of the `horizon`.
 */
export async function withDatedHistory<Result>(
  rows: DatedRows,
  columns: ForecastColumns,
  { ahead, horizon }: { ahead: boolean; horizon?: Horizon },
  work: (history: History) => Promise<Result>,
): Promise<Result> {
  const { notes, note } = notesOf(columns);
  // A horizon's own rows have no parts of the time, such as an hour's number.
  const usesParts = !horizon && rows.roles.timeParts.length > 1;
  const candidates = candidateFeatures(rows.table, rows.roles, columns.features).filter(
    (index) => usesParts || columns.features || !rows.roles.timeParts.includes(index),
  );
  const { table: kept, roles } = keepColumns(rows.table, rows.roles, candidates);
  const dated = columns.gaps ? await withZeroRows(kept, roles) : kept;
  dated.cache();
  try {
    const chosen = await chooseFeatures(dated, roles, columns.features, ahead, note);
    const selected = selectColumns(dated, roles, chosen);
    // The census needs the zone, so a horizon in steps is first measured on the times as they are written.
    const written =
      horizon?.unit === 'steps' ? [...(await takeCensus(selected.blocks)).values()] : [];
    const reach = (horizon ? [{ step: 0, daysOff: [] }, ...written] : []).reduce(
      (most, schedule) =>
        Math.max(most, horizonEnd(0, horizon as Horizon, schedule) + 3 * DAY || 0),
      0,
    );
    const { zone, isZoned, from, to } = await chooseZone(selected, columns.timeZone, reach, note);
    const holidays =
      columns.holidays === undefined ? undefined : await publicHolidays(columns.holidays, from, to);
    const calendar = { zone, addsHour: chosen.length === 0, holidays };
    const whole = withCalendar(selected, chosen.length, calendar);
    const nameOf = (index: number): string => dated.schema[index].name;
    const features = chosen.length > 0 ? chosen.map(nameOf) : ['hour'];
    if (holidays) features.push('public holiday');
    const table = whole.drop(
      whole.schema.slice(FIRST_FEATURE + features.length).map(({ name }) => name),
    );
    const targets = roles.targets.map(nameOf);
    const [series, past] = [roles.series.map(nameOf), roles.past.map(nameOf)];
    const [time, clean] = [timeNameOf(rows.table, rows.roles), columns.clean ?? true];
    const history = {
      census: await takeCensus(table.blocks),
      columns: { time, series, targets, features, past, hasHolidays: !!holidays, clean },
      table,
      whole,
      survey: await summarizeHistory(table, roles.targets.length),
      targets,
      features,
      calendar,
      isZoned,
      notes,
      note,
    };
    await warnOfSuspectData(history);
    return await work(history);
  } finally {
    dated.unpersist();
  }
}

/** Runs `work` on the history of a user's table, as `withDatedHistory` does. */
export async function withHistory<Result>(
  source: Table,
  columns: ForecastColumns,
  ahead: boolean,
  work: (history: History) => Promise<Result>,
): Promise<Result> {
  return withDatedHistory(await dateRows(source, columns), columns, { ahead }, work);
}
