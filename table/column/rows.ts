// Converts between column blocks and the row objects that users see.

import { inspect } from 'node:util';
import { DataError } from '../../rdd/internal/common.js';
import { BLOCK_TEXT_BYTES, type Block, type Column, instantAt, rowsPerBlock } from './block.js';
import type { EncodedBlock } from './encoded.js';
import { jsonOfValue } from './json-values.js';
import { describeType, type Field, findColumn, type Schema } from './schema.js';

/** The value of one cell. A missing number is NaN; a missing string, boolean or time is null. */
export type Value = number | string | boolean | Date | Float64Array | null;

/** One row of a table, as an object whose keys are the column names. */
export type Row = Record<string, Value>;

/** Returns one cell as users see it. A vector is copied, so the caller may change it. */
export function valueAt(column: Column, row: number): Value {
  switch (column.type) {
    case 'number':
    case 'string':
      return column.values[row];
    case 'boolean':
      return Number.isNaN(column.values[row]) ? null : column.values[row] === 1;
    case 'time':
      return Number.isNaN(column.values[row]) ? null : new Date(instantAt(column, row));
    case 'vector':
      return column.values.slice(row * column.size, (row + 1) * column.size);
  }
}

/** Whether a value can be a row of a vector column. */
export function isVector(value: unknown): value is ArrayLike<number> {
  if (Array.isArray(value)) return value.every((x) => typeof x === 'number' || x === null);
  return (
    ArrayBuffer.isView(value) && typeof (value as Float64Array)[0] !== 'bigint' && 'length' in value
  );
}

function wrongValue(field: Field, value: unknown): DataError {
  const wanted = describeType(field);
  const shown = inspect(value, { depth: 0, maxArrayLength: 8, maxStringLength: 60 });
  return new DataError(
    `The column "${field.name}" holds ${wanted}, but got ${shown}. ` +
      `Convert the value, or state the type: withColumn(name, f, 'string'), fromRdd(rdd, schema).`,
  );
}

/** Returns what a column of numbers, booleans or times holds for a user's value. */
export function numberOf(field: Field, value: unknown): number {
  if (value === null || value === undefined || Number.isNaN(value)) return Number.NaN;
  if (field.type === 'time' ? value instanceof Date : typeof value === field.type) {
    return Number(value);
  }
  throw wrongValue(field, value);
}

/** Builds a column from users' values. null and undefined are missing; a wrong type throws. */
export function valuesToColumn(field: Field, cells: readonly unknown[]): Column {
  if (field.type === 'string' || field.type === 'json') {
    const values = cells.map((value) => {
      if (field.type === 'json') return value === null ? null : jsonOfValue(value);
      if (typeof value === 'string') return value;
      if (value === null || value === undefined || Number.isNaN(value)) return null;
      throw wrongValue(field, value);
    });
    return { type: 'string', values };
  }
  if (field.type !== 'vector') {
    const values = new Float64Array(cells.length);
    for (let i = 0; i < cells.length; i++) values[i] = numberOf(field, cells[i]);
    return { type: field.type, values };
  }
  const { size } = field;
  const values = new Float64Array(cells.length * size).fill(Number.NaN);
  for (const [i, value] of cells.entries()) {
    if (value === null || value === undefined) continue;
    if (!isVector(value) || value.length !== size) throw wrongValue(field, value);
    for (let j = 0; j < size; j++) values[i * size + j] = value[j] ?? Number.NaN;
  }
  return { type: 'vector', size, values };
}

/** Counts the values in one row, where a vector counts as its size. */
export function valuesPerRow(schema: Schema): number {
  return schema.reduce((sum, field) => sum + (field.type === 'vector' ? field.size : 1), 0);
}

/** The heap that V8 takes for a cell besides its slot: a boxed number, a Date, or a typed array's wrappers. */
const CELL_BYTES = { number: 16, boolean: 0, time: 112, vector: 200 };

/** Estimates the heap that a block's rows take as objects. */
export function heapBytesOf({ rows, columns }: EncodedBlock): number {
  let bytes = rows * (48 + 8 * columns.length);
  for (const column of columns) {
    if (column.type === 'text')
      bytes += column.dictionary.bytes.length + 24 * column.dictionary.offsets.length;
    else if (column.type === 'number' && column.values.every((value) => (value | 0) === value))
      continue;
    else if (column.type !== 'string') bytes += rows * CELL_BYTES[column.type];
  }
  return bytes;
}

/** Throws a DataError unless `row` is an object that is not iterable. */
export function checkRow(row: unknown): asserts row is Record<string, unknown> {
  if (typeof row === 'object' && row !== null && !(Symbol.iterator in row)) return;
  throw new DataError(
    `A table's rows are objects such as { x: 1 }, but got ${inspect(row, { depth: 0 })}. ` +
      'Map each record to an object first.',
  );
}

/** Packs row objects into blocks. */
export function* rowsToBlocks(rows: Iterable<unknown>, schema: Schema): Generator<Block> {
  const limit = rowsPerBlock(valuesPerRow(schema));
  let cells = schema.map((): unknown[] => []);
  let textLength = 0;
  let count = 0;
  const flush = (): Block => {
    const block = {
      rows: count,
      columns: schema.map((field, c) => valuesToColumn(field, cells[c])),
    };
    cells = schema.map(() => []);
    count = textLength = 0;
    return block;
  };
  const positions = new Map<string, number>();
  /** Finds the values that a row has under other spellings of the columns' names. */
  const respelled = (row: Record<string, unknown>): unknown[] => {
    const values: unknown[] = [];
    for (const key of Object.keys(row)) {
      if (!positions.has(key)) positions.set(key, findColumn(schema, key));
      values[positions.get(key) as number] = row[key];
    }
    return values;
  };
  for (const row of rows) {
    checkRow(row);
    let others: unknown[] | undefined;
    for (let c = 0; c < schema.length; c++) {
      const { name } = schema[c];
      let value = name in Object.prototype && !Object.hasOwn(row, name) ? null : row[name];
      if (value === undefined) {
        others ??= respelled(row);
        value = others[c];
      }
      if (typeof value === 'string') textLength += value.length;
      // A generator may hand out the same array again with other numbers in it.
      cells[c].push(
        ArrayBuffer.isView(value) || Array.isArray(value) ? (value as number[]).slice() : value,
      );
    }
    if (++count === limit || textLength >= BLOCK_TEXT_BYTES) yield flush();
  }
  if (count > 0) yield flush();
}
