// Rearranges a user's columns into the layout of rows.ts.
import { DataError } from '../../core/errors.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import type { Block, Column, TimeColumn } from '../../table/column/block.js';
import type { Field, Schema } from '../../table/column/schema.js';
import { columnLike, fieldLike } from '../../table/numeric-columns.js';
import { Table } from '../../table/table.js';
import { clockHourOf } from './calendar.js';
import { wallTimes } from './clock.js';
import type { ColumnRoles } from './features.js';
import { FIRST_FEATURE, numbersAt, TIME } from './rows.js';
import type { Clock } from './zone.js';

/** The steps from the columns that were selected to the columns that methods see. */
export interface Calendar {
  clock: Clock | undefined;
  /** No feature was chosen, so the hour is added as one. */
  addsHour: boolean;
  /** The public holidays, which are added as the last feature. */
  holidays: Set<number> | undefined;
}

/** The name of each row's series, which is '' where the column has no value. */
export function seriesNames({ values }: Column): string[] {
  const names: string[] = [];
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (row > 0 && value === values[row - 1]) names.push(names[row - 1]);
    else names.push(Number.isNaN(value) ? '' : String(value ?? ''));
  }
  return names;
}

/** Selects a block's time, series, label and further columns. It refuses infinite numbers. */
export function selectBlock(
  block: Block,
  schema: Schema,
  roles: ColumnRoles,
  further: number[],
): Block {
  const { rows, columns } = block;
  for (const index of [...roles.targets, ...further]) {
    const { type, values } = columns[index];
    if (type === 'string' || !(values.includes(Infinity) || values.includes(-Infinity))) continue;
    throw new DataError(
      `The column "${schema[index].name}" has an infinite value. Leave it empty.`,
    );
  }
  const width = roles.targets.length;
  const labels = new Float64Array(rows * width);
  for (const [t, target] of roles.targets.entries()) {
    const values = numbersAt(block, target);
    for (let row = 0; row < rows; row++) labels[row * width + t] = values[row];
  }
  const series =
    roles.series === undefined ? new Array(rows).fill('') : seriesNames(columns[roles.series]);
  return {
    rows,
    columns: [
      columns[roles.time],
      { type: 'string', values: series },
      columnLike({ vector: width > 1, width }, labels),
      ...further.map((index) => columns[index]),
    ],
  };
}

/** The table of `selectBlock`. Its times still have their own offsets. */
export function selectColumns(table: Table, roles: ColumnRoles, further: number[]): Table {
  const { schema } = table;
  const width = roles.targets.length;
  return Table.fromBlocks(
    table.blocks.map((block) => selectBlock(block, schema, roles, further)),
    [
      { name: 'time', type: 'time' },
      { name: 'series', type: 'string' },
      fieldLike({ vector: width > 1, width }, 'label'),
      ...further.map((index, i) => ({ ...schema[index], name: `x${i}` })),
    ],
  );
}

/** Puts a block's times on the clock, and adds the calendar's features after the first `features`. */
export function applyCalendar(block: Block, features: number, calendar: Calendar): Block {
  const { clock, addsHour, holidays } = calendar;
  const times = wallTimes(block.columns[TIME] as TimeColumn, clock);
  const added: Column[] = [];
  if (addsHour) added.push({ type: 'number', values: times.map(clockHourOf) });
  if (holidays) {
    added.push({ type: 'boolean', values: times.map((time) => +holidays.has(dayOf(time))) });
  }
  const columns = block.columns.with(TIME, { type: 'time', values: times });
  return { rows: block.rows, columns: columns.toSpliced(FIRST_FEATURE + features, 0, ...added) };
}

/** The table of `applyCalendar`. */
export function withCalendar(table: Table, features: number, calendar: Calendar): Table {
  const added: Field[] = [];
  if (calendar.addsHour) added.push({ name: '', type: 'number' });
  if (calendar.holidays) added.push({ name: '', type: 'boolean' });
  return Table.fromBlocks(
    table.blocks.map((block) => applyCalendar(block, features, calendar)),
    table.schema
      .toSpliced(FIRST_FEATURE + features, 0, ...added)
      .map((field, c) => (c < FIRST_FEATURE ? field : { ...field, name: `x${c - FIRST_FEATURE}` })),
  );
}
