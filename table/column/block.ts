import type { ZoneOffsets } from '../time/zone.js';

/** A column of doubles, in which NaN is a missing value. */
export interface NumberColumn {
  type: 'number';
  values: Float64Array;
  /** What each double lacks of an exact decimal, as decimal.ts defines it. NaN counts as 0. */
  remainders?: Float64Array;
}

/** A column of 1 (true), 0 (false) and NaN (missing), so that it can be a feature as it is. */
export interface BooleanColumn {
  type: 'boolean';
  values: Float64Array;
}

/** A column of text, in which null is a missing value. */
export interface StringColumn {
  type: 'string';
  values: (string | null)[];
}

/**
 * A column of times. `values` holds the wall clock as written, in milliseconds as if it were UTC,
 * so the getUTC* methods of `new Date(value)` give back the file's date and hour. NaN is missing.
 */
export interface TimeColumn {
  type: 'time';
  values: Float64Array;
  /** Each row's minutes east of UTC, or NaN. The array is absent if no row has an offset. */
  offsets?: Float64Array;
  /** Each row's nanoseconds after its millisecond. NaN counts as 0. */
  remainders?: Float64Array;
}

/** A column of dense vectors. Row `i` is `values.subarray(i * size, (i + 1) * size)`. */
export interface VectorColumn {
  type: 'vector';
  size: number;
  values: Float64Array;
}

/** The values of one column for the rows of one block. */
export type Column = NumberColumn | BooleanColumn | StringColumn | TimeColumn | VectorColumn;

/**
 * A batch of a table's rows, stored by column in the schema's order, like Spark's ColumnarBatch.
 * Blocks are shared between tables and with the cache, so never mutate one.
 */
export interface Block<Of = Column> {
  rows: number;
  columns: Of[];
}

const BLOCK_ROWS = 16_384;
const BLOCK_CELLS = 2 ** 20;

/** A block of long texts ends early, once they have this many bytes. */
export const BLOCK_TEXT_BYTES = 2 ** 23;

/** The optional arrays in which a column has a further number for each row. */
export const ROW_ARRAYS = ['offsets', 'remainders'] as const;

/** Returns a column with these values, whose further arrays have been through `change`. */
export function withValues<Of extends Exclude<Column, StringColumn>>(
  column: Of,
  values: Float64Array,
  change: (numbers: Float64Array) => Float64Array,
): Of {
  const changed = { ...column, values } as TimeColumn;
  if (changed.offsets) changed.offsets = change(changed.offsets);
  if (changed.remainders) changed.remainders = change(changed.remainders);
  return changed as Of;
}

/** Returns how many rows a block should hold if each row has `width` values. */
export function rowsPerBlock(width: number): number {
  return Math.max(1, Math.min(BLOCK_ROWS, Math.floor(BLOCK_CELLS / Math.max(1, width))));
}

/** The instant of a time in milliseconds since 1970. A time with no offset counts as UTC. */
export function instantAt(column: TimeColumn, row: number): number {
  return column.values[row] - (column.offsets?.[row] || 0) * 60_000;
}

/** Returns a block with `added[i]` at `columnIndices[i]`, replacing or appending a column. */
export function setColumns(block: Block, columnIndices: readonly number[], added: Column[]): Block {
  const columns = [...block.columns];
  for (const [i, index] of columnIndices.entries()) columns[index] = added[i];
  return { rows: block.rows, columns };
}

/** Turns a column of instants into the wall clocks of a zone. It overwrites `values`. */
export function inZone(values: Float64Array, offsetAt: ZoneOffsets): TimeColumn {
  const offsets = new Float64Array(values.length);
  for (let row = 0, instant = Number.NaN, offset = Number.NaN; row < values.length; row++) {
    if (values[row] !== instant) offset = offsetAt(values[row]);
    instant = values[row];
    offsets[row] = offset;
    values[row] += offset * 60_000;
  }
  return { type: 'time', values, offsets };
}
