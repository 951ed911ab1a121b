// --wide and --every: from a file as a logger writes it to a row for each series and step.
import { UsageError } from '../../../rdd/internal/common.js';
import { findColumn, parseDuration, type TimeColumn, withTime } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { type ForecastColumns, notesOf, TIME_NAME, timePartsOf } from './history.js';

/** A history, its rows to forecast if they are apart, and the roles of their columns. */
export interface ForecastInputs {
  table: Table;
  future: Table | undefined;
  columns: ForecastColumns;
}

const has = (table: Table, name: string): boolean => findColumn(table.schema, name) >= 0;

/**
 * Turns each series' column into rows. They are the targets, if those are columns of the table, and
 * otherwise all columns of numbers that have no other role.
 */
function lengthen({ table, future, columns }: ForecastInputs, bounds: string[]): ForecastInputs {
  const targets = [columns.target].flat();
  const areNamed = targets.length > 1 || (targets[0] !== 'value' && has(table, targets[0]));
  const roles = [...timePartsOf(table, columns.time), ...(columns.features ?? []), ...bounds];
  const taken = roles.map((name) => findColumn(table.schema, name));
  const stacked = areNamed
    ? targets.map((name) => table.schema[table.indexOf(name)].name)
    : table.schema
        .filter(({ type }, c) => type === 'number' && !taken.includes(c))
        .map(({ name }) => name);
  if (stacked.length === 0)
    throw new UsageError('--wide needs a column of numbers for each series, and found none.');
  const [name, value] = [columns.series ?? 'series', areNamed ? 'value' : targets[0]];
  const shown =
    stacked.slice(0, 10).join(', ') +
    (stacked.length > 10 ? `, and ${stacked.length - 10} more` : '');
  notesOf(columns).note(`Series: ${shown}`);
  return {
    table: table.unpivot(stacked, { name, value }),
    future: future?.drop(stacked.filter((column) => has(future, column))),
    columns: { ...columns, series: name, target: value },
  };
}

/** The mean of each number and the first of each text, by series and step, in order. */
async function average(
  table: Table,
  columns: ForecastColumns,
  every: string,
  name: string,
): Promise<Table> {
  const named = [columns.time ?? []].flat();
  const parts = timePartsOf(
    table,
    named.length > 0 && named.every((part) => has(table, part)) ? named : undefined,
  );
  const dated = await withTime(table, parts, TIME_NAME, { dateOrder: columns.dateOrder });
  const by =
    columns.series !== undefined && has(table, columns.series)
      ? [table.schema[table.indexOf(columns.series)].name]
      : [];
  const isKept = (column: string): boolean =>
    !by.includes(column) &&
    column !== name &&
    (!parts.some((part) => table.indexOf(part) === table.indexOf(column)) ||
      (columns.features ?? []).some(
        (feature) => findColumn(table.schema, feature) === table.indexOf(column),
      ));
  const aggregates = table.schema
    .filter(({ name, type }) => type !== 'time' && type !== 'vector' && isKept(name))
    .map(({ name, type }) => [name, [type === 'number' ? 'mean' : 'first', name]]);
  // `resample` takes a time with no offset for UTC, but here it is on the zone's clock already.
  const time = table.schema.length;
  const [isZoned] = await dated.blocks
    .flatMap(({ rows, columns }) =>
      rows > 0 ? [(columns[time] as TimeColumn).offsets !== undefined] : [],
    )
    .take(1);
  return dated
    .resample(every, {
      time: TIME_NAME,
      ...(by.length > 0 && { by }),
      timeZone: isZoned ? columns.timeZone : undefined,
    })
    .agg(Object.fromEntries(aggregates))
    .withColumnRenamed(TIME_NAME, name)
    .orderBy(...by, name);
}

/** Applies `wide` and then `every`, lazily. `bounds` names columns that are not series. */
export async function reshape(
  inputs: ForecastInputs,
  { wide, every, bounds }: { wide?: boolean; every?: string; bounds: string[] },
): Promise<ForecastInputs> {
  const { table, future, columns } = wide ? lengthen(inputs, bounds) : inputs;
  if (every === undefined) return { table, future, columns };
  parseDuration(every, '--every');
  const parts = timePartsOf(table, columns.time);
  for (const name of [...parts, columns.series ?? []].flat()) table.indexOf(name);
  const time = parts.length === 1 ? table.schema[table.indexOf(parts[0])].name : 'time';
  notesOf(columns).note(`Numbers are averaged over steps of ${every}.`);
  return {
    table: await average(table, columns, every, time),
    future: future && (await average(future, columns, every, time)),
    columns: { ...columns, time },
  };
}
