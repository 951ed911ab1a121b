/** A column of doubles, in which NaN is a missing value. */
export interface NumberColumn {
  type: 'number';
  values: Float64Array;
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
  /** The zone that gave the offsets, if known. A writer checks it against them before storing it. */
  zone?: string;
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
export interface Block {
  rows: number;
  columns: Column[];
}

const BLOCK_ROWS = 16_384;
const BLOCK_CELLS = 2 ** 20;

/** Returns how many rows a block should hold if each row has `width` values. */
export function rowsPerBlock(width: number): number {
  return Math.max(1, Math.min(BLOCK_ROWS, Math.floor(BLOCK_CELLS / Math.max(1, width))));
}

/** The instant of a time in milliseconds since 1970. A time with no offset counts as UTC. */
export function instantAt(column: TimeColumn, row: number): number {
  return column.values[row] - (column.offsets?.[row] || 0) * 60_000;
}

function gather(values: Float64Array, rows: ArrayLike<number>, size: number): Float64Array {
  const taken = new Float64Array(rows.length * size);
  if (size === 1) {
    for (let i = 0; i < rows.length; i++) taken[i] = values[rows[i]];
    return taken;
  }
  for (let i = 0, to = 0; i < rows.length; i++) {
    for (let from = rows[i] * size, end = from + size; from < end; ) taken[to++] = values[from++];
  }
  return taken;
}

function takeCells(column: Column, rows: ArrayLike<number>): Column {
  if (column.type === 'string') {
    const values = new Array<string | null>(rows.length);
    for (let i = 0; i < rows.length; i++) values[i] = column.values[rows[i]];
    return { type: 'string', values };
  }
  const values = gather(column.values, rows, column.type === 'vector' ? column.size : 1);
  if (column.type === 'time' && column.offsets) {
    return { ...column, values, offsets: gather(column.offsets, rows, 1) };
  }
  return { ...column, values };
}

/** Copies the rows at these positions, in this order, into a new block. */
export function takeRows(block: Block, rows: ArrayLike<number>): Block {
  return { rows: rows.length, columns: block.columns.map((column) => takeCells(column, rows)) };
}

/** Returns a block of the columns at these positions. No values are copied. */
export function takeColumns(block: Block, indices: readonly number[]): Block {
  return { rows: block.rows, columns: indices.map((index) => block.columns[index]) };
}

/** Returns a block with `added[i]` at `columnIndices[i]`, replacing or appending a column. */
export function setColumns(block: Block, columnIndices: readonly number[], added: Column[]): Block {
  const columns = [...block.columns];
  for (const [i, index] of columnIndices.entries()) columns[index] = added[i];
  return { rows: block.rows, columns };
}
