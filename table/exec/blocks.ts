// Gathers some of the rows or columns of an encoded block.
import { positionsWhere, takeInts } from '../../rdd/internal/common.js';
import { type Block, withValues } from '../column/block.js';
import { blockOf, cellsOf, type DeferredColumn, isDeferred } from '../column/deferred.js';
import type { EncodedBlock, EncodedColumn } from '../column/encoded.js';
import { sizeOf, unclearedBuffer } from './columns.js';

function takeNumbers(values: Float64Array, rows: Int32Array, size: number): Float64Array {
  const taken = new Float64Array(unclearedBuffer(8 * rows.length * size));
  if (size === 1) {
    for (let i = 0; i < rows.length; i++) taken[i] = rows[i] < 0 ? Number.NaN : values[rows[i]];
    return taken;
  }
  for (let i = 0, to = 0; i < rows.length; i++) {
    const from = rows[i] * size;
    for (let j = 0; j < size; j++) taken[to++] = from < 0 ? Number.NaN : values[from + j];
  }
  return taken;
}

const CODES_PER_LINE = 16;

function takeCodes(all: Int32Array, rows: Int32Array): Int32Array {
  const codes = new Int32Array(unclearedBuffer(4 * rows.length));
  // Where most cache lines will be needed, reading them in order first is quicker than missing each.
  // `seen` is stored only so that V8 does not remove the loop.
  let seen = 0;
  if (all.length < CODES_PER_LINE * rows.length)
    for (let i = 0; i < all.length; i += CODES_PER_LINE) seen |= all[i];
  codes[0] = seen;
  for (let i = 0; i < rows.length; i++) codes[i] = rows[i] < 0 ? -1 : all[rows[i]];
  return codes;
}

/** Copies the cells at these positions, where -1 gives a missing value. Text keeps its dictionary. */
export function takeCells(column: EncodedColumn, rows: Int32Array): EncodedColumn {
  if (column.type === 'text') {
    return { type: 'text', codes: takeCodes(column.codes, rows), dictionary: column.dictionary };
  }
  if (column.type === 'string') {
    const values = new Array<string | null>(rows.length);
    for (let i = 0; i < rows.length; i++) values[i] = rows[i] < 0 ? null : column.values[rows[i]];
    return { type: 'string', values };
  }
  const values = takeNumbers(column.values, rows, sizeOf(column));
  return withValues(column, values, (numbers) => takeNumbers(numbers, rows, 1));
}

/** Makes a block of the rows at these positions. A deferred column keeps them, and needs them ascending. */
export function takeRows<Of extends EncodedColumn>(
  block: Block<Of>,
  rows: ArrayLike<number>,
): Block<Of> {
  // The loops stay monomorphic if they see one kind of array.
  const list = rows instanceof Int32Array ? rows : new Int32Array(rows);
  const narrowed = new Map<Int32Array | undefined, Int32Array>().set(undefined, list);
  const take = (column: Of | DeferredColumn): Of | DeferredColumn => {
    if (!isDeferred(column)) return takeCells(column, list) as Of;
    const own = narrowed.get(column.rows) ?? takeInts(column.rows as Int32Array, list);
    narrowed.set(column.rows, own);
    return { ...column, rows: own };
  };
  // A column may stand at several positions, as a join's key does.
  const cells = cellsOf(block);
  const taken = new Map([...new Set(cells)].map((column) => [column, take(column)]));
  return blockOf(
    list.length,
    cells.map((column) => taken.get(column) as Of),
  );
}

/**
 * Keeps the columns `outputs` of the rows that `select` lists when it is given the columns `inputs`.
 * Those are decoded into memory that is used again, since fresh memory costs more than the decoding.
 */
export function selectRows(
  block: EncodedBlock,
  inputs: readonly number[],
  select: (block: EncodedBlock) => Int32Array,
  outputs?: readonly number[],
): EncodedBlock {
  const given = cellsOf(block);
  const borrowed = new Map<unknown, EncodedColumn>();
  for (const column of inputs.map((position) => given[position]))
    if (isDeferred(column) && !borrowed.has(column))
      borrowed.set(column, column.read(column.rows, true));
  const all = blockOf<EncodedColumn>(
    block.rows,
    given.map((column) => borrowed.get(column) ?? column),
  );
  const rows = select(takeColumns(all, inputs));
  const kept = outputs ? takeColumns(all, outputs) : all;
  return rows.length === block.rows && borrowed.size === 0 ? kept : takeRows(kept, rows);
}

/** Copies the rows that pass a test into a new block. */
export const takeWhere = (block: EncodedBlock, test: (row: number) => boolean): EncodedBlock =>
  takeRows(block, positionsWhere(block.rows, test));

/** Returns a block of the columns at these positions. No values are copied. */
export function takeColumns<Of>(block: Block<Of>, positions: readonly number[]): Block<Of> {
  const cells = cellsOf(block);
  return blockOf(
    block.rows,
    positions.map((position) => cells[position]),
  );
}

/** Returns the rows of a column from `from` up to `to`. */
export function sliceColumn(column: EncodedColumn, from: number, to: number): EncodedColumn {
  if (column.type === 'text') return { ...column, codes: column.codes.subarray(from, to) };
  if (column.type === 'string') return { type: 'string', values: column.values.slice(from, to) };
  const values = column.values.subarray(from * sizeOf(column), to * sizeOf(column));
  return withValues(column, values, (numbers) => numbers.subarray(from, to));
}

/** Returns a view of the rows from `from` up to `to`, or up to the block's end if that is sooner. */
export function slice(block: EncodedBlock, from: number, to: number): EncodedBlock {
  const end = Math.min(to, block.rows);
  if (from === 0 && end === block.rows) return block;
  return { rows: end - from, columns: block.columns.map((c) => sliceColumn(c, from, end)) };
}
