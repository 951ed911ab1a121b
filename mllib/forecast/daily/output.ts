// Puts forecasts beside the rows that they belong to, on the workers.
import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { filterRows } from '../history/rows.js';
import { indices } from '../statistics/descriptive.js';

/** A row's id is its partition times this, plus its position in the partition. */
export const PARTITION_IDS = 2 ** 32;
/** The column of ids. No file can have its name. */
export const ID: Field = { name: '\0id', type: 'number' };

/** A row's position in its partition, and its value in each output column. */
export type Placed = [position: number, values: number[]];

/** The columns that a forecast adds. */
export type OutputField = Field & { type: 'number' | 'boolean' };

/** Appends each row's id, or NaN if these rows are not the output's. */
export function withIds(table: Table, isOutput: boolean): Table {
  const blocks = table.blocks.mapPartitionsWithIndex(function* (partition, own): Generator<Block> {
    let next = isOutput ? partition * PARTITION_IDS : Number.NaN;
    for (const { rows, columns } of own) {
      const values = new Float64Array(rows).map(() => next++);
      yield { rows, columns: [...columns, { type: 'number', values }] };
    }
  });
  return Table.fromBlocks(blocks, [...table.schema, ID]);
}

/** A column of the user's is never replaced: a name that is taken gets a number. */
function freeName({ schema }: Table, name: string): string {
  const taken = new Set(schema.map((field) => field.name.toLowerCase()));
  let free = name;
  for (let n = 2; taken.has(free.toLowerCase()); n++) free = `${name}_${n}`;
  return free;
}

/** Adds the forecasts to a table with the rows and partitions that they were made for. */
export function withForecasts(
  table: Table,
  placed: RDD<Placed>,
  fields: OutputField[],
  skipHistory: boolean,
): Table {
  const blocks = table.blocks.zipPartitions(placed, function* (own, pairs): Generator<Block> {
    const forecasts = new Map(pairs);
    let next = 0;
    for (const { rows, columns } of own) {
      const made = indices(0, rows).map(() => forecasts.get(next++));
      const added = fields.map(({ type }, c) => {
        return { type, values: new Float64Array(rows).map((_, row) => made[row]?.[c] ?? NaN) };
      });
      const whole = { rows, columns: [...columns, ...added] };
      yield skipHistory ? filterRows(whole, (row) => made[row] !== undefined) : whole;
    }
  });
  const named = fields.map((field) => ({ ...field, name: freeName(table, field.name) }));
  return Table.fromBlocks(blocks, [...table.schema, ...named]);
}
