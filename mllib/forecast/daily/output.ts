// Puts forecasts beside the rows that they belong to.
import { type Block, takeRows } from '../../table/column/block.js';
import { Table } from '../../table/table.js';
import { rowsWhere } from '../history/rows.js';
import type { MethodForecast } from '../methods/fit-and-forecast.js';

/** Values for some rows of a table. */
export interface Forecasts {
  /** The rows' positions in the table, ascending. */
  rowIndices: Float64Array;
  columns: { name: string; type: 'number' | 'boolean'; values: Float64Array }[];
}

/**
 * Merges the forecasts of several jobs into whole columns. `members[i]` holds the positions in
 * `rowIndices` of the rows of `forecasts[i]`.
 */
export function gatherForecasts(
  rowIndices: number[],
  members: number[][],
  forecasts: MethodForecast[],
  targets: string[],
): Forecasts {
  const gather = (source: string, t: number, width: number): Float64Array => {
    const values = new Float64Array(rowIndices.length);
    for (const [i, { columns }] of forecasts.entries()) {
      const part = columns.get(source) as Float64Array;
      for (const [row, member] of members[i].entries()) values[member] = part[row * width + t];
    }
    return values;
  };
  const given = forecasts[0].columns;
  const sources = ['prediction', 'lower', 'upper'].filter((source) => given.has(source));
  const columns: Forecasts['columns'] = targets.flatMap((target, t) =>
    sources.map((source) => ({
      name: source.replace('prediction', 'forecast') + (targets.length > 1 ? `_${target}` : ''),
      type: 'number',
      values: gather(source, t, targets.length),
    })),
  );
  if (given.has('unusual')) {
    columns.push({ name: 'unusual', type: 'boolean', values: gather('unusual', 0, 1) });
  }
  return { rowIndices: Float64Array.from(rowIndices), columns };
}

/**
 * Appends the forecast columns to a partition's blocks, whose first row is `firstRow` of the table.
 */
export function* addForecasts(
  blocks: Iterable<Block>,
  firstRow: number,
  { rowIndices, columns }: Forecasts,
  skipHistory: boolean,
): Generator<Block> {
  let start = firstRow;
  let next = rowIndices.findLastIndex((index) => index < start) + 1;
  for (const block of blocks) {
    const added = columns.map(({ type }) => ({
      type,
      values: new Float64Array(block.rows).fill(NaN),
    }));
    for (; rowIndices[next] < start + block.rows; next++) {
      for (const [c, { values }] of columns.entries()) {
        added[c].values[rowIndices[next] - start] = values[next];
      }
    }
    start += block.rows;
    const whole = { rows: block.rows, columns: [...block.columns, ...added] };
    const isForecast = (row: number): boolean => !Number.isNaN(added[0].values[row]);
    yield skipHistory ? takeRows(whole, rowsWhere(whole, isForecast)) : whole;
  }
}

/** A column of the user's is never replaced: a name that is taken gets a number. */
function freeName(table: Table, name: string): string {
  let free = name;
  for (
    let n = 2;
    table.schema.some((field) => field.name.toLowerCase() === free.toLowerCase());
    n++
  ) {
    free = `${name}_${n}`;
  }
  return free;
}

/** Adds the forecasts to a table with the rows that they were made for. It counts those first. */
export async function withForecasts(
  table: Table,
  forecasts: Forecasts,
  skipHistory = false,
): Promise<Table> {
  const sizes = await table.blocks
    .map((block) => block.rows)
    .mapPartitions((counts) => [[...counts].reduce((a, b) => a + b, 0)])
    .collect();
  const starts = [0];
  for (const [i, size] of sizes.entries()) starts.push(starts[i] + size);
  const shared = table.context.broadcast(forecasts);
  return Table.fromBlocks(
    table.blocks.mapPartitionsWithIndex((partition, blocks) =>
      addForecasts(blocks, starts[partition], shared.value, skipHistory),
    ),
    [
      ...table.schema,
      ...forecasts.columns.map(({ name, type }) => ({ name: freeName(table, name), type })),
    ],
  );
}
