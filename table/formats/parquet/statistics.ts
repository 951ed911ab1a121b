// What a footer's statistics say about the values of a column chunk.

import type { ColumnMetaData } from 'hyparquet';
import type { ColumnRange } from '../../column/source.js';
import { DOUBLE_DIGITS } from '../../column/stored-type.js';
import { annotationOf, type SimpleColumn, scalarType } from './types.js';

/** Whether a chunk has whole numbers past 2^53, which keep their digits only as text. */
export function hasLongIntegers(
  { element }: SimpleColumn,
  { statistics }: ColumnMetaData,
): boolean {
  if (scalarType(element) !== 'number' || element.type === 'FLOAT' || element.type === 'DOUBLE')
    return false;
  return [statistics?.min_value, statistics?.max_value].some(
    (bound) =>
      (typeof bound === 'bigint' || typeof bound === 'number') &&
      Math.abs(Number(bound)) > Number.MAX_SAFE_INTEGER,
  );
}

/** Whether the statistics show that a chunk has no value. */
export const isAllMissing = ({ statistics, num_values }: ColumnMetaData): boolean =>
  statistics?.null_count === num_values;

function hasUsableBounds({ element }: SimpleColumn): boolean {
  const annotation = annotationOf(element);
  if (annotation === 'DECIMAL')
    return (
      element.converted_type === 'DECIMAL' &&
      element.type !== 'BYTE_ARRAY' &&
      (element.precision ?? Infinity) <= DOUBLE_DIGITS
    );
  if (annotation === 'DATE') return element.converted_type === 'DATE';
  if (scalarType(element) === 'string') return /^(STRING|UTF8)$/.test(annotation);
  return element.type !== 'INT96' && element.type !== 'FIXED_LEN_BYTE_ARRAY';
}

/** The range of a chunk of single values, for a column that is read as its own type. */
export function rangeOf(column: SimpleColumn, chunk: ColumnMetaData): ColumnRange {
  const range: ColumnRange = { allMissing: isAllMissing(chunk) };
  const { statistics } = chunk;
  if (!statistics || !hasUsableBounds(column)) return range;
  const type = scalarType(column.element);
  // Only min_value and max_value are used, since old writers sorted min and max as signed bytes.
  const bounds = [statistics.min_value, statistics.max_value].map((bound) => {
    // From U+D800 up, JavaScript orders text otherwise than the writer did.
    if (type === 'string')
      return typeof bound === 'string' && !/[\ud800-\uffff]/.test(bound) ? bound : undefined;
    const value = /number|bigint|boolean/.test(typeof bound) ? Number(bound) : Number.NaN;
    // A time past the range of a Date, such as DuckDB's infinity, is read as missing.
    return Math.abs(value) <= (type === 'time' ? 8.64e15 : Infinity) ? value : undefined;
  });
  if (bounds.includes(undefined)) return range;
  [range.min, range.max] = bounds;
  // NaN is a missing value here, and is not among a writer's nulls.
  const mayHaveNaN = column.element.type === 'FLOAT' || column.element.type === 'DOUBLE';
  if (statistics.null_count === 0n && !mayHaveNaN) range.someMissing = false;
  return range;
}
