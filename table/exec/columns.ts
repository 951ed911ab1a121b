// Reads and makes the columns of encoded blocks.
import { type NumberColumn, rowsPerBlock, type TimeColumn } from '../column/block.js';
import type { DeferredColumn } from '../column/deferred.js';
import {
  type EncodedBlock,
  type EncodedColumn,
  encodeText,
  type TextColumn,
} from '../column/encoded.js';
import type { Field } from '../column/schema.js';

/** A column that is not text. */
export type NumericColumn = Exclude<EncodedColumn, { type: 'text' | 'string' }>;

/** Whether a column holds text, in either form. */
export const isText = (column: EncodedColumn): column is Exclude<EncodedColumn, NumericColumn> =>
  column.type === 'text' || column.type === 'string';

/** Returns a column of text in its encoded form. */
export const textOf = (column: EncodedColumn): TextColumn =>
  column.type === 'string' ? encodeText(column.values) : (column as TextColumn);

/** Returns the numbers that a function compares. For times these are the instants' milliseconds. */
export function numbersOf(column: EncodedColumn): Float64Array {
  const { values, offsets } = column as TimeColumn;
  if (!offsets) return values;
  const instants = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) instants[i] = values[i] - (offsets[i] || 0) * 60_000;
  return instants;
}

/** Returns the nanoseconds that `numbersOf` leaves out, if a column has any. NaN counts as 0. */
export const nanosOf = (column: EncodedColumn): Float64Array | undefined =>
  column.type === 'time' ? column.remainders : undefined;

/** Returns the remainders of a column of numbers or times, as a column. */
export function remaindersOf(column: EncodedColumn): NumberColumn {
  const { values, remainders } = column as TimeColumn;
  const rests = remainders?.map((rest) => rest || 0) ?? new Float64Array(values.length);
  return { type: 'number', values: rests };
}

/** Returns a view that reads words at any offset of `bytes`. */
export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Returns how many values a column has in each row. */
export const sizeOf = (column: EncodedColumn | DeferredColumn): number =>
  column.type === 'vector' ? column.size : 1;

/** Returns how many rows a block with these columns should hold. */
export const rowLimit = (columns: (EncodedColumn | DeferredColumn)[]): number =>
  rowsPerBlock(columns.reduce((sum, column) => sum + sizeOf(column), 0));

/** Memory that is about to be filled need not be cleared. */
export const unclearedBuffer = (bytes: number): ArrayBuffer => Buffer.allocUnsafeSlow(bytes).buffer;

/** Makes a column in which every value is missing. */
export function missingColumn(field: Field, rows: number): EncodedColumn {
  if (field.type === 'string' || field.type === 'json')
    return encodeText(new Array(rows).fill(null));
  const size = field.type === 'vector' ? field.size : 1;
  const values = new Float64Array(rows * size).fill(Number.NaN);
  return field.type === 'vector' ? { type: 'vector', size, values } : { type: field.type, values };
}

/** Makes a block with no rows. */
export const emptyBlock = (fields: readonly Field[]): EncodedBlock => ({
  rows: 0,
  columns: fields.map((field) => missingColumn(field, 0)),
});

/** Returns the block with one more column, of numbers. */
export const withNumbers = (block: EncodedBlock, values: Float64Array): EncodedBlock => ({
  rows: block.rows,
  columns: [...block.columns, { type: 'number', values }],
});

/** Returns the block with one more column, which counts up from `first`. */
export function withRowNumbers(block: EncodedBlock, first: number): EncodedBlock {
  const numbers = new Float64Array(block.rows);
  for (let i = 0; i < numbers.length; i++) numbers[i] = first + i;
  return withNumbers(block, numbers);
}

/** Returns the block without its last column. */
export const withoutLast = ({ rows, columns }: EncodedBlock): EncodedBlock => ({
  rows,
  columns: columns.slice(0, -1),
});
