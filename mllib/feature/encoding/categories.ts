import { UsageError } from '../../../rdd/internal/common.js';
import type { Column } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';

/** A cell read as the name of a class. A missing cell is null. */
export type Category = string | number | null;

/** The position of a column that has one value in each row. It refuses a column of vectors. */
export function categoryColumn(table: Table, name: string): number {
  const index = table.indexOf(name);
  if (table.schema[index].type !== 'vector') return index;
  throw new UsageError(`The column "${name}" holds vectors, and one value a row is needed.`);
}

/** One cell as a category. Booleans read as 'true' and 'false'. */
export function categoryAt(column: Column, row: number): Category {
  const value = column.values[row];
  if (Number.isNaN(value)) return null;
  return column.type === 'boolean' ? String(value === 1) : value;
}
