// Rearranges a user's columns into the layout of rows.ts.

import type { Block, Column, TimeColumn } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { columnLike, fieldLike } from '../../core/numeric-columns.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { clockHourOf } from './calendar.js';
import { wallTimes } from './choose-zone.js';
import type { ColumnRoles } from './features.js';
import { FIRST_FEATURE, KEY_SEPARATOR, numbersAt, TIME } from './rows.js';
import type { ZoneRules } from './zone-rules.js';

/** The steps from the columns that were selected to the columns that methods see. */
export interface Calendar {
  zone: ZoneRules | undefined;
  /** No feature was chosen, so the hour is added as one. */
  addsHour: boolean;
  /** The public holidays, which are added as the last feature. */
  holidays: Set<number> | undefined;
}

/** The name of each row's series, from its key columns. A key is '' where its column has no value. */
export function seriesNames(keys: Column[], rows: number): string[] {
  const names = new Array<string>(rows).fill('');
  const textAt = ({ values }: Column, row: number): string =>
    Number.isNaN(values[row]) ? '' : String(values[row] ?? '');
  for (let row = 0; row < rows && keys.length > 0; row++) {
    let isSame = row > 0;
    for (const { values } of keys) isSame &&= values[row] === values[row - 1];
    names[row] = isSame ? names[row - 1] : keys.map((key) => textAt(key, row)).join(KEY_SEPARATOR);
  }
  return names;
}

/** The targets of a block, row after row. A single target is not copied. */
function labelsOf(block: Block, targets: number[]): Float64Array {
  const width = targets.length;
  if (width === 1) return numbersAt(block, targets[0]);
  const labels = new Float64Array(block.rows * width);
  for (const [t, target] of targets.entries()) {
    const values = numbersAt(block, target);
    for (let row = 0; row < block.rows; row++) labels[row * width + t] = values[row];
  }
  return labels;
}

/** Selects a block's time, series, label and further columns. */
export function selectBlock(block: Block, roles: ColumnRoles, further: number[]): Block {
  const { rows, columns } = block;
  const width = roles.targets.length;
  const series = seriesNames(
    roles.series.map((index) => columns[index]),
    rows,
  );
  return {
    rows,
    columns: [
      columns[roles.time],
      { type: 'string', values: series },
      columnLike({ vector: width > 1, width }, labelsOf(block, roles.targets)),
      ...further.map((index) => columns[index]),
    ],
  };
}

/** Drops the columns that have no role and are none of the features. The others keep their order. */
export function keepColumns(
  table: Table,
  roles: ColumnRoles,
  features: number[],
): { table: Table; roles: ColumnRoles; features: number[] } {
  const used = new Set([
    roles.time,
    ...roles.series,
    ...roles.past,
    ...roles.targets,
    ...roles.carried,
    ...features,
  ]);
  const kept = [...table.schema.keys()].filter((index) => used.has(index));
  const moved = (indices: number[]): number[] =>
    indices.filter((index) => used.has(index)).map((index) => kept.indexOf(index));
  return {
    table: table.select(kept.map((index) => table.schema[index].name)),
    roles: {
      time: kept.indexOf(roles.time),
      timeParts: moved(roles.timeParts),
      targets: moved(roles.targets),
      series: moved(roles.series),
      past: moved(roles.past),
      carried: moved(roles.carried),
    },
    features: moved(features),
  };
}

/** The table of `selectBlock`, with the features and the carried columns. Times keep their offsets. */
export function selectColumns(source: Table, given: ColumnRoles, chosen: number[]): Table {
  // Text that was left out is then never decoded.
  const { table, roles, features } = keepColumns(source, given, chosen);
  const { schema } = table;
  const further = [...features, ...roles.carried];
  const width = roles.targets.length;
  return Table.fromBlocks(
    table.blocks.map((block) => selectBlock(block, roles, further)),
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
  const { zone, addsHour, holidays } = calendar;
  const times = wallTimes(block.columns[TIME] as TimeColumn, zone);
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
