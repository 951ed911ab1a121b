// The options that name a forecast's columns, and the roles that they give to a table's.
import { option, UsageError } from '../../../rdd/internal/common.js';
import {
  DATE_ORDERS,
  type DateOrder,
  isPeriod,
  parseDuration,
  withTime,
  zoneOffsets,
} from '../../../table/blocks.js';
import type { Field, Table } from '../../../table/index.js';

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

/** What a table's columns are for, by their exact names. */
export interface ColumnRoles {
  timeParts: string[];
  targets: string[];
  series: string[];
  /** The features that are known only up to the origin. */
  past: string[];
  /** Columns that travel with the rows, such as a capacity. They are features only if named. */
  carried: string[];
}

/** A user's table with its time as one more column, and what its columns are for. */
export interface DatedRows {
  table: Table;
  roles: ColumnRoles;
}

/** The name of that column, which no file can have. */
export const TIME_NAME = '\0time';

/** The name under which the time is written: that of its column, if it has just one. */
export const timeNameOf = (parts: string[]): string => (parts.length === 1 ? parts[0] : 'time');

/** The names of the columns that make the time: those given, or the only column of times or periods. */
export async function timePartsOf(table: Table, time: ForecastColumns['time']): Promise<string[]> {
  if (time !== undefined) return [time].flat();
  let times = table.schema.filter(({ type }) => type === 'time').map(({ name }) => name);
  if (times.length === 0) {
    const rows = await table.limit(20).collect();
    times = table.schema
      .map(({ name }) => name)
      .filter((name) => rows.length > 0 && rows.every((row) => isPeriod(String(row[name]), name)));
    // A year that repeats stands beside a month or a week, and is only a part of the time.
    const repeats = new Set(rows.map((row) => row[times[0]])).size < rows.length;
    if (repeats && typeof rows[0][times[0]] === 'number') times = [];
  }
  if (times.length === 1) return times;
  const found = times.length ? `${times.join(' and ')} hold times` : 'No column was read as a time';
  throw new UsageError(`${found}. Name the time: one timestamp, or parts such as date,hour.`);
}

/** The fields with these names, each once. An unknown name is a UsageError. */
export const fieldsOf = (table: Table, names: string | readonly string[] = []): Field[] => [
  ...new Set([names].flat().map((name) => table.schema[table.indexOf(name)])),
];

/** The exact names of some columns. If their `role` is given, they must hold numbers. */
export function namesOf(table: Table, names?: string | readonly string[], role?: string): string[] {
  return fieldsOf(table, names).map(({ name, type }) => {
    if (!role || type === 'number' || type === 'boolean') return name;
    const remedy = type === 'string' ? ' If some text in it means "missing", name that text.' : '';
    throw new UsageError(`The ${role} "${name}" holds ${type}s, and numbers are needed.${remedy}`);
  });
}

/** Finds the columns' roles, and appends the time as one column. */
export async function dateRows(source: Table, columns: ForecastColumns): Promise<DatedRows> {
  const parts = await timePartsOf(source, columns.time);
  const roles: ColumnRoles = {
    timeParts: namesOf(source, parts),
    targets: namesOf(source, columns.target, 'target'),
    series: namesOf(source, columns.series),
    past: namesOf(source, columns.past, 'past column'),
    carried: [],
  };
  for (const { name, type } of fieldsOf(source, roles.series)) {
    if (type === 'vector')
      throw new UsageError(`The series "${name}" holds vectors. Use a name or a number.`);
  }
  if (roles.past.some((name) => [...roles.targets, ...roles.series].includes(name)))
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
