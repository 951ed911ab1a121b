// --wide: from a file with a column for each series, or for each date, to a row for each reading.
import type { ForecastColumns } from '../mllib/index.js';
import { timePartsOf } from '../mllib/internal/index.js';
import { findColumn, isPeriod, parseTime } from '../table/blocks.js';
import { type Table, UsageError } from '../table/index.js';
import { printNote } from './print.js';

/** A history, its rows to forecast if they are apart, and the roles of their columns. */
export interface ForecastInputs {
  table: Table;
  future: Table | undefined;
  columns: ForecastColumns;
}

const has = (table: Table, name: string): boolean => findColumn(table.schema, name) >= 0;

/** The columns whose names are dates, months, quarters or years. */
export const dateColumns = ({ schema }: Table): string[] =>
  schema
    .map(({ name }) => name)
    .filter((name) => parseTime(name, 'dmy') || parseTime(name, 'mdy') || isPeriod(name, 'year'));

/** Turns each date's column into rows. Unless they are named, the keys are the columns of text, or else all. */
export function stackDates({ table, future, columns }: ForecastInputs): ForecastInputs {
  const dates = dateColumns(table);
  const others = table.schema.filter(({ name }) => !dates.includes(name));
  const texts = others.filter(({ type }) => type === 'string');
  const series = columns.series ?? (texts.length > 0 ? texts : others).map(({ name }) => name);
  const [[time = 'time'], [value]] = [[columns.time ?? []].flat(), [columns.target].flat()];
  printNote(
    `The ${dates.length} columns from ${dates[0]} are the times, and each row is a series.`,
  );
  return {
    table: table.unpivot(dates, { name: time, value }),
    future,
    columns: { ...columns, time, target: value, series: series.length > 0 ? series : undefined },
  };
}

/**
 * Turns each series' column into rows. They are the targets, if those are columns of the table, and
 * otherwise all columns of numbers that have no other role. `bounds` names columns that are not series.
 */
export async function stackSeries(
  { table, future, columns }: ForecastInputs,
  bounds: string[],
): Promise<ForecastInputs> {
  const targets = [columns.target].flat();
  const areNamed = targets.length > 1 || (targets[0] !== 'value' && has(table, targets[0]));
  const time = await timePartsOf(table, columns.time);
  const roles = [time, columns.features ?? [], columns.past ?? [], bounds].flat();
  const taken = roles.map((name) => findColumn(table.schema, name));
  const stacked = areNamed
    ? targets.map((name) => table.schema[table.indexOf(name)].name)
    : table.schema
        .filter(({ type }, c) => type === 'number' && !taken.includes(c))
        .map(({ name }) => name);
  if (stacked.length === 0)
    throw new UsageError('--wide needs a column of numbers for each series, and found none.');
  const [name, value] = [String(columns.series ?? 'series'), areNamed ? 'value' : targets[0]];
  const rest = stacked.length > 10 ? `, and ${stacked.length - 10} more` : '';
  printNote(`Series: ${stacked.slice(0, 10).join(', ')}${rest}`);
  return {
    table: table.unpivot(stacked, { name, value }),
    future: future?.drop(stacked.filter((column) => has(future, column))),
    columns: {
      ...columns,
      time: columns.time ?? (future ? undefined : time),
      series: name,
      target: value,
    },
  };
}
