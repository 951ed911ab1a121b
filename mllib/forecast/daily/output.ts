// Puts forecasts beside the rows that they belong to, on the workers.
import type { RDD } from '../../../rdd/index.js';
import { type Block, setColumns } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { groupRows } from '../../linalg/group-rows.js';
import { filterRows } from '../history/rows.js';

/** A row's id is its partition times this, plus its position in the partition. */
const PARTITION_IDS = 2 ** 32;

/** The output values of some rows of one partition. */
export interface Placed {
  positions: Float64Array;
  /** One array for each output column. */
  values: Float64Array[];
}

/** The forecasts of a table's rows, in the partitions of those rows. */
export interface Forecasts {
  parts: RDD<Placed>;
  fields: (Field & { type: 'number' | 'boolean' })[];
}

/** Puts each row's id into the column at `index`, or NaN for a partition of undefined. */
export function* numberRows(
  blocks: Iterable<Block>,
  partition: number | undefined,
  index: number,
): Generator<Block> {
  let next = (partition ?? Number.NaN) * PARTITION_IDS;
  for (const block of blocks) {
    const values = new Float64Array(block.rows).map(() => next++);
    yield setColumns(block, [index], [{ type: 'number', values }]);
  }
}

/** Splits the output values of the rows with these ids by partition. */
export function placeRows(ids: Float64Array, values: Float64Array[]): [number, Placed][] {
  const partitions = groupRows(ids.length, (row) => Math.floor(ids[row] / PARTITION_IDS));
  return [...partitions].map(([partition, rows]) => [
    partition,
    {
      positions: Float64Array.from(rows, (row) => ids[row] % PARTITION_IDS),
      values: values.map((column) => Float64Array.from(rows, (row) => column[row])),
    },
  ]);
}

/** Appends the forecast columns to a partition's blocks. */
export function* addForecasts(
  blocks: Iterable<Block>,
  parts: Iterable<Placed>,
  fields: Forecasts['fields'],
  skipHistory: boolean,
): Generator<Block> {
  const entries = [...parts]
    .flatMap(({ positions, values }) => Array.from(positions, (at, row) => ({ at, row, values })))
    .sort((a, b) => a.at - b.at);
  let [start, next] = [0, 0];
  for (const block of blocks) {
    const added = fields.map(({ type }) => ({
      type,
      values: new Float64Array(block.rows).fill(NaN),
    }));
    const isWanted = new Uint8Array(block.rows);
    for (; entries[next]?.at < start + block.rows; next++) {
      const { at, row, values } = entries[next];
      isWanted[at - start] = 1;
      for (const [c, column] of values.entries()) added[c].values[at - start] = column[row];
    }
    start += block.rows;
    const whole = { rows: block.rows, columns: [...block.columns, ...added] };
    yield skipHistory ? filterRows(whole, (row) => isWanted[row] === 1) : whole;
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

/** Adds the forecasts to a table with the rows and partitions that they were made for. */
export function withForecasts(
  table: Table,
  { parts, fields }: Forecasts,
  skipHistory: boolean,
): Table {
  return Table.fromBlocks(
    table.blocks.zipPartitions(parts, (blocks, own) =>
      addForecasts(blocks, own, fields, skipHistory),
    ),
    [...table.schema, ...fields.map((field) => ({ ...field, name: freeName(table, field.name) }))],
  );
}
