// Gives the cells of a column as text, or as values for the writers of binary formats.
import { isoTime } from '../time/format.js';
import { type Column, instantAt, type VectorColumn } from './block.js';

/** Formats a number so that it reads back exactly, negative zero included. */
export const numberText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

/** JSON has no infinity, so it is written as 1e999, which parsers round to infinity. */
export function jsonNumber(value: number): string {
  if (Number.isFinite(value)) return numberText(value);
  return Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999';
}

/** Returns a view of one row's vector. */
export const vectorAt = ({ values, size }: VectorColumn, row: number): Float64Array =>
  values.subarray(row * size, (row + 1) * size);

/** Returns the text of a cell, or null if it is missing. `format` writes numbers, in vectors too. */
export function cellText(
  column: Column,
  row: number,
  format: (value: number) => string,
): string | null {
  if (column.type === 'string') return column.values[row];
  if (column.type === 'vector') return `[${Array.from(vectorAt(column, row), format)}]`;
  const value = column.values[row];
  if (Number.isNaN(value)) return null;
  if (column.type === 'time') return isoTime(value, column.offsets?.[row]);
  return column.type === 'boolean' ? String(value === 1) : format(value);
}

/** Returns a cell as Arrow and Parquet store it: a time is its instant, and a missing value null. */
export function storedValue(column: Column, row: number): unknown {
  if (column.type === 'string') return column.values[row];
  if (column.type === 'vector') return vectorAt(column, row);
  const value = column.values[row];
  if (Number.isNaN(value)) return null;
  if (column.type === 'time') return Math.round(instantAt(column, row));
  return column.type === 'boolean' ? value === 1 : value;
}
