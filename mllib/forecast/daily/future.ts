// Brings the rows to forecast from a table of their own into the columns of the history.
import { DataError, quoted, UsageError } from '../../../rdd/internal/common.js';
import {
  type Block,
  type Column,
  findColumn,
  rowsPerBlock,
  takeRows,
  valuesToColumn,
  withTime,
} from '../../../table/blocks.js';
import { type Field, type Schema, Table } from '../../../table/index.js';
import { type DatedRows, type ForecastColumns, TIME_NAME } from '../history/columns.js';
import { indices } from '../statistics/descriptive.js';

/** A column of missing values. */
export const emptyColumn = (field: Field, rows: number): Column =>
  valuesToColumn(field, new Array(rows).fill(null));

/** The column in the type of the history's. Two files may have had their types guessed apart. */
function convert(column: Column, field: Field, rows: number): Column {
  if (column.type === field.type) return column;
  const cells = Array.from<number | string | null>(column.values).map((value) =>
    Number.isNaN(value) ? null : value,
  );
  if (cells.every((cell) => cell === null)) return emptyColumn(field, rows);
  if (field.type === 'string' && column.type === 'number') {
    return { type: 'string', values: cells.map((cell) => (cell === null ? null : String(cell))) };
  }
  const odd = cells.find((cell) => cell !== null && Number.isNaN(Number(cell)));
  if (odd === undefined && (field.type === 'number' || field.type === 'boolean')) {
    return {
      type: field.type,
      values: Float64Array.from(cells, (cell) => Number(cell ?? Number.NaN)),
    };
  }
  throw new DataError(
    `The column "${field.name}" holds ${field.type}s in the history, but ` +
      `${odd ? quoted(String(odd)) : `${column.type}s`} in the rows to forecast. ` +
      'Correct it, or give it one type with --types.',
  );
}

/** A block with these fields, each taken from the column at its source, or empty for -1. */
export function alignBlock(block: Block, schema: Schema, sources: number[]): Block {
  const { rows } = block;
  const columns = schema.map((field, c) =>
    sources[c] < 0 ? emptyColumn(field, rows) : convert(block.columns[sources[c]], field, rows),
  );
  return { rows, columns };
}

/** Repeats a block for each name, whose keys go into the first columns. */
export function* repeatForSeries(
  block: Block,
  fields: Field[],
  names: unknown[][],
): Generator<Block> {
  const batch = Math.ceil(rowsPerBlock(block.columns.length) / Math.max(1, block.rows));
  for (let first = 0; first < names.length; first += batch) {
    const rows = indices(0, block.rows * Math.min(batch, names.length - first));
    const repeated = takeRows(
      block,
      rows.map((row) => row % block.rows),
    );
    const keys = fields.map((field, k) =>
      valuesToColumn(
        field,
        rows.map((row) => names[first + Math.floor(row / block.rows)][k]),
      ),
    );
    yield { rows: rows.length, columns: [...keys, ...repeated.columns] };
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
  const fields = roles.series.map((index) => table.schema[index]);
  const keys = fields.map(({ name }) => name);
  const lacking = keys.filter((key) => findColumn(future.schema, key) < 0);
  if (lacking.length === 0) return (rows) => rows;
  if (lacking.length < keys.length)
    throw new UsageError(
      `The rows to forecast lack ${lacking.join(' and ')}. Give them every series key, or none.`,
    );
  const found = await table
    .select(keys)
    .distinct()
    .orderBy(...keys)
    .collect();
  const names = found.map((row) => keys.map((key) => row[key]));
  note(
    `The rows to forecast have no ${keys.join(' and ')}, so they stand for all ${names.length} series.`,
  );
  return (rows) =>
    Table.fromBlocks(
      rows.blocks.flatMap((block) => repeatForSeries(block, fields, names)),
      [...fields, ...rows.schema],
    );
}

/** The future rows in the columns of the dated history, with their targets empty. */
export async function alignFuture(
  future: Table,
  { table, roles }: DatedRows,
  { dateOrder }: ForecastColumns,
): Promise<Table> {
  const { schema } = table;
  const named = roles.timeParts.map((index) => schema[index].name);
  const stamps = future.schema.filter(({ type }) => type === 'time').map(({ name }) => name);
  const hasNamed = named.every((name) => findColumn(future.schema, name) >= 0);
  const hasSome = named.some((name) => findColumn(future.schema, name) >= 0);
  if (!hasNamed && (hasSome || stamps.length !== 1)) {
    throw new UsageError(
      `The rows to forecast need their time, in the columns ${named.join(', ')}.`,
    );
  }
  const dated = await withTime(future, hasNamed ? named : stamps, TIME_NAME, { dateOrder });
  const sources = schema.map(({ name, type }, c) => {
    const isUnused =
      type === 'vector' || (type === 'time' && c !== roles.time && !roles.series.includes(c));
    return roles.targets.includes(c) || isUnused ? -1 : findColumn(dated.schema, name);
  });
  return Table.fromBlocks(
    dated.blocks.map((block) => alignBlock(block, schema, sources)),
    schema,
  );
}
