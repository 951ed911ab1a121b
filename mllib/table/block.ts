/** NaN is a missing number. */
export interface NumberColumn {
  type: 'number';
  values: Float64Array;
}

/** 1 is true, 0 is false and NaN is missing, so that it serves as a feature as it is. */
export interface BooleanColumn {
  type: 'boolean';
  values: Float64Array;
}

export interface StringColumn {
  type: 'string';
  values: (string | null)[];
}

/**
 * `values` hold the wall clock as written, in milliseconds as if it were UTC: the getUTC* methods
 * of `new Date(value)` give back the date and hour of the file. NaN is missing.
 */
export interface TimeColumn {
  type: 'time';
  values: Float64Array;
  /** Minutes east of UTC, NaN where none was written. Absent where no row of the block has one. */
  offsets?: Float64Array;
}

/** Row `i` is `values.subarray(i * size, (i + 1) * size)`. */
export interface VectorColumn {
  type: 'vector';
  size: number;
  values: Float64Array;
}

export type Column = NumberColumn | BooleanColumn | StringColumn | TimeColumn | VectorColumn;

/** Some rows of a table, with columns in the schema's order. Blocks are shared: never mutate one. */
export interface Block {
  rows: number;
  columns: Column[];
}

const BLOCK_ROWS = 16_384;
const BLOCK_CELLS = 2 ** 20;

/** How many rows to put in a block, given the values in each row. */
export function blockRows(width: number): number {
  return Math.max(1, Math.min(BLOCK_ROWS, Math.floor(BLOCK_CELLS / Math.max(1, width))));
}

/** The instant of a time in milliseconds since 1970. A time with no offset counts as UTC. */
export function instantAt(column: TimeColumn, row: number): number {
  return column.values[row] - (column.offsets?.[row] || 0) * 60_000;
}

function gather(values: Float64Array, rows: ArrayLike<number>, size: number): Float64Array {
  const taken = new Float64Array(rows.length * size);
  for (let i = 0, to = 0; i < rows.length; i++) {
    for (let from = rows[i] * size, end = from + size; from < end; ) taken[to++] = values[from++];
  }
  return taken;
}

function takeCells(column: Column, rows: ArrayLike<number>): Column {
  if (column.type === 'string') {
    return { type: 'string', values: Array.from(rows, (row) => column.values[row]) };
  }
  const values = gather(column.values, rows, column.type === 'vector' ? column.size : 1);
  if (column.type === 'time' && column.offsets) {
    return { type: 'time', values, offsets: gather(column.offsets, rows, 1) };
  }
  return { ...column, values };
}

/** A new block of the rows at these positions, in this order. */
export function takeRows(block: Block, rows: ArrayLike<number>): Block {
  return { rows: rows.length, columns: block.columns.map((column) => takeCells(column, rows)) };
}

/** A block of the columns at these positions. Nothing is copied. */
export function takeColumns(block: Block, indices: readonly number[]): Block {
  return { rows: block.rows, columns: indices.map((index) => block.columns[index]) };
}

/** A block with `added[i]` at position `places[i]`, which may lie past its last column. */
export function placeColumns(block: Block, places: readonly number[], added: Column[]): Block {
  const columns = [...block.columns];
  for (const [i, place] of places.entries()) columns[place] = added[i];
  return { rows: block.rows, columns };
}
