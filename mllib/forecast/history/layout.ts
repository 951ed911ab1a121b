// Rearranges a user's columns into the layout of rows.ts.
import { DataError, quoted } from '../../../rdd/internal/common.js';
import {
  type Block,
  type Column,
  findColumn,
  type TimeColumn,
  valuesToColumn,
} from '../../../table/blocks.js';
import { type Field, type Schema, Table } from '../../../table/index.js';
import { columnLike, fieldLike } from '../../core/numeric-columns.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { joinColumns } from '../../linalg/rows.js';
import { clockHourOf } from './calendar.js';
import { TIME_NAME } from './columns.js';
import { seriesNames } from './rows.js';
import { wallTimes, type ZoneRules } from './zone-rules.js';

/** A feature. An indicator has one value and is otherwise empty, and is laid out as 1 and 0. */
export type Feature = Field & { isIndicator?: boolean };

/** The columns that are taken from a user's table, and those that the calendar adds. */
export interface Layout extends Record<'series' | 'targets' | 'carried', Field[]> {
  features: Feature[];
  /** The clock to move times onto. An empty list only drops their offsets, and undefined keeps them. */
  zone?: ZoneRules;
  /** The public holidays, which become the last feature. */
  holidays?: Set<number>;
}

/** A column in the type of the history's. Two files may have had their types guessed apart. */
export function convert(column: Column | undefined, field: Field, rows: number): Column {
  if (column?.type === (field.type === 'json' ? 'string' : field.type)) return column;
  const cells = Array.from<number | string | null>(column?.values ?? []).map((value) =>
    Number.isNaN(value) ? null : value,
  );
  if (!column || cells.every((cell) => cell === null))
    return valuesToColumn(field, new Array(rows).fill(null));
  if (field.type === 'string' && column.type === 'number') {
    return { type: 'string', values: cells.map((cell) => (cell === null ? null : String(cell))) };
  }
  const odd = cells.find((cell) => cell !== null && Number.isNaN(Number(cell)));
  if (odd === undefined && (field.type === 'number' || field.type === 'boolean')) {
    return { type: field.type, values: Float64Array.from(cells, (cell) => Number(cell ?? NaN)) };
  }
  throw new DataError(
    `The column "${field.name}" holds ${field.type}s in the history, but ` +
      `${odd ? quoted(String(odd)) : `${column.type}s`} in the rows to forecast. ` +
      'Correct it, or give it one type with --types.',
  );
}

/**
 * A table's blocks with these fields, which are found by name. One that it lacks is empty.
 * @internal
 */
export function blocksWith(table: Table, fields: Schema): Table['blocks'] {
  const found = fields.map(({ name }) => table.schema[findColumn(table.schema, name)]?.name);
  // Selecting first means that the text of other columns is never decoded.
  const names = [...new Set(found)].filter((name) => name !== undefined);
  const sources = found.map((name) => names.indexOf(name));
  return table.select(names).blocks.map(({ rows, columns }) => ({
    rows,
    columns: fields.map((field, c) => convert(columns[sources[c]], field, rows)),
  }));
}

/** Lays out a block that has the time and then the layout's columns, in the order of `Layout`. */
export function layOutBlock({ rows, columns: [written, ...rest] }: Block, layout: Layout): Block {
  const { series, targets, features, zone, holidays } = layout;
  const [keys, labels, own] = [series, targets, features].map(({ length }) =>
    rest.splice(0, length),
  );
  for (const [f, { values }] of own.entries()) {
    if (!features[f].isIndicator) continue;
    const isSet = (value: unknown): number => +(value !== null && !Number.isNaN(value));
    own[f] = { type: 'number', values: Float64Array.from<unknown>(values, isSet) };
  }
  const times = wallTimes(written as TimeColumn, zone);
  if (own.length === 0) own.push({ type: 'number', values: times.map(clockHourOf) });
  if (holidays) own.push({ type: 'boolean', values: times.map((t) => +holidays.has(dayOf(t))) });
  const label = joinColumns(labels.map(({ values }) => values) as Float64Array[], rows);
  const first: Column[] = [
    zone ? { type: 'time', values: times } : written,
    { type: 'string', values: seriesNames(keys, rows) },
    columnLike({ vector: targets.length > 1, width: targets.length }, label),
  ];
  return { rows, columns: [...first, ...own, ...rest] };
}

/** Lays out dated rows, with the carried columns last. With no feature, the hour stands in. */
export function layOut(table: Table, layout: Layout): Table {
  const { series, targets, features, carried, holidays } = layout;
  const time: Field = { name: TIME_NAME, type: 'time' };
  const number = { type: 'number' } as const;
  const further =
    features.length > 0 ? features.map((own) => (own.isIndicator ? number : own)) : [number];
  const flags = holidays ? [{ type: 'boolean' } as const] : [];
  return Table.fromBlocks(
    blocksWith(table, [time, ...series, ...targets, ...features, ...carried]).map((block) =>
      layOutBlock(block, layout),
    ),
    [
      { name: 'time', type: 'time' },
      { name: 'series', type: 'string' },
      fieldLike({ vector: targets.length > 1, width: targets.length }, 'label'),
      ...[...further, ...flags, ...carried].map((field, i) => ({ ...field, name: `x${i}` })),
    ],
  );
}
