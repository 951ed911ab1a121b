// Brings the rows to forecast from a table of their own to the series and the time of the history.
import { UsageError } from '../../../rdd/internal/common.js';
import { type Block, findColumn, rowsPerBlock, takeRows, withTime } from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import { type DatedRows, type ForecastColumns, TIME_NAME } from '../history/columns.js';
import { joinBlocks } from '../history/rows.js';
import { indices } from '../statistics/descriptive.js';

/** Repeats a block for each row of `keys`, whose columns come first. */
export function* repeatForSeries(block: Block, keys: Block): Generator<Block> {
  const [size, total] = [rowsPerBlock(block.columns.length), block.rows * keys.rows];
  for (let first = 0; first < total; first += size) {
    const pairs = indices(first, Math.min(total, first + size));
    const series = takeRows(
      keys,
      pairs.map((pair) => Math.floor(pair / block.rows)),
    );
    const repeated = takeRows(
      block,
      pairs.map((pair) => pair % block.rows),
    );
    yield { rows: pairs.length, columns: [...series.columns, ...repeated.columns] };
  }
}

/**
 * Returns a function that gives a table of future rows the series column, if `future` lacks it, by
 * repeating its rows for every series of the history.
 */
export async function seriesRepeater(
  future: Table,
  { table, roles }: DatedRows,
  note: (text: string) => void,
): Promise<(rows: Table) => Table> {
  const keys = roles.series;
  const lacking = keys.filter((key) => findColumn(future.schema, key) < 0);
  if (lacking.length === 0) return (rows) => rows;
  if (lacking.length < keys.length)
    throw new UsageError(
      `The rows to forecast lack ${lacking.join(' and ')}. Give them every series key, or none.`,
    );
  const series = table.select(keys).distinct();
  const names = joinBlocks(await series.orderBy(...keys).blocks.collect());
  note(
    `The rows to forecast have no ${keys.join(' and ')}, so they stand for all ${names.rows} series.`,
  );
  return (rows) =>
    Table.fromBlocks(
      rows.blocks.flatMap((block) => repeatForSeries(block, names)),
      [...series.schema, ...rows.schema],
    );
}

/** The future rows with their time as one column, less their targets and what is of no use. */
export async function dateFuture(
  future: Table,
  { table, roles }: DatedRows,
  { dateOrder }: ForecastColumns,
): Promise<Table> {
  const named = roles.timeParts;
  const stamps = future.schema.filter(({ type }) => type === 'time').map(({ name }) => name);
  const hasNamed = named.every((name) => findColumn(future.schema, name) >= 0);
  const hasSome = named.some((name) => findColumn(future.schema, name) >= 0);
  if (!hasNamed && (hasSome || stamps.length !== 1)) {
    throw new UsageError(
      `The rows to forecast need their time, in the columns ${named.join(', ')}.`,
    );
  }
  const dated = await withTime(future, hasNamed ? named : stamps, TIME_NAME, { dateOrder });
  const unused = table.schema
    .filter(
      ({ name, type }) => type === 'vector' || type === 'time' || roles.targets.includes(name),
    )
    .map(({ name }) => name)
    .filter((name) => name !== TIME_NAME && !roles.series.includes(name));
  return dated.drop(unused.filter((name) => findColumn(dated.schema, name) >= 0));
}
