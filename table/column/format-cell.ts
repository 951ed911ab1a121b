// Gives the cells of a column as text.
import { isoTime } from '../time/format.js';
import type { Column, VectorColumn } from './block.js';
import { Decimal } from './decimal.js';
import { isNumeric, type StoredType } from './stored-type.js';

/** Formats a number so that it reads back exactly, negative zero included. */
export const numberText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

/** JSON has no infinity, so it is written as 1e999, which parsers round to infinity. */
export function jsonNumber(value: number): string {
  if (Number.isFinite(value)) return numberText(value);
  return Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999';
}

/** Whether a cell is text only because its column has long numbers, and so is written without quotes. */
export const isBareNumber = (text: string, stored: StoredType | undefined): boolean =>
  isNumeric(stored) && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text);

/** Returns a view of one row's vector. */
export const vectorAt = ({ values, size }: VectorColumn, row: number): Float64Array =>
  values.subarray(row * size, (row + 1) * size);

/**
 * Returns the text of a cell, or null if it is missing. `format` writes numbers, in vectors too.
 * With `stored`, a date has no clock, and a decimal has the digits of its scale.
 */
export function cellText(
  column: Column,
  row: number,
  format: (value: number) => string,
  stored?: StoredType,
): string | null {
  if (column.type === 'string') return column.values[row];
  if (column.type === 'vector') return `[${Array.from(vectorAt(column, row), format)}]`;
  const value = column.values[row];
  if (Number.isNaN(value)) return null;
  if (column.type === 'boolean') return String(value === 1);
  const remainder = column.remainders?.[row] || 0;
  if (column.type === 'time') {
    const text = isoTime(value, column.offsets?.[row], remainder);
    const isDate = stored?.kind === 'date' || (stored?.kind === 'text time' && stored.isDate);
    return isDate && text.endsWith('T00:00:00') ? text.slice(0, -9) : text;
  }
  const scale = stored?.kind === 'decimal' ? stored.scale : 0;
  if (!remainder && (scale <= 0 || !Number.isFinite(value))) return format(value);
  if (!remainder && scale < 15 && Math.abs(value) < 10 ** (15 - scale)) return value.toFixed(scale);
  return Decimal.of(value).plus(remainder).toString(scale);
}
