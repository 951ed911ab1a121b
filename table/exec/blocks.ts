// Gathering, slicing and joining of encoded blocks.
import { positionsWhere, takeInts } from '../../rdd/internal/common.js';
import {
  BLOCK_TEXT_BYTES,
  type Block,
  type NumberColumn,
  ROW_ARRAYS,
  rowsPerBlock,
  type TimeColumn,
  withValues,
} from '../column/block.js';
import { blockOf, cellsOf, type DeferredColumn, isDeferred } from '../column/deferred.js';
import {
  type Dictionary,
  type EncodedBlock,
  type EncodedColumn,
  encodeText,
  type TextColumn,
} from '../column/encoded.js';
import type { Field } from '../column/schema.js';

/** A column that is not text. */
export type NumericColumn = Exclude<EncodedColumn, { type: 'text' | 'string' }>;

/** From this length on, one call of `set` copies a text faster than a loop does. */
const LONG_TEXT = 80;

/** Whether a column holds text, in either form. */
export const isText = (column: EncodedColumn): column is Exclude<EncodedColumn, NumericColumn> =>
  column.type === 'text' || column.type === 'string';

/** Returns a column of text in its encoded form. */
export const textOf = (column: EncodedColumn): TextColumn =>
  column.type === 'string' ? encodeText(column.values) : (column as TextColumn);

/**
 * Returns the numbers by which rows are matched and sorted. For times these are the instants, with
 * a fraction that keeps microseconds apart until the year 2248.
 */
export function numbersOf(column: EncodedColumn): Float64Array {
  const numbers = visibleNumbersOf(column);
  const nanos = column.type === 'time' && column.remainders;
  return nanos ? numbers.map((millis, i) => millis + (nanos[i] || 0) / 1e6) : numbers;
}

/** Returns the numbers that a function compares. For times these are the instants' milliseconds. */
export function visibleNumbersOf(column: EncodedColumn): Float64Array {
  const { values, offsets } = column as TimeColumn;
  if (!offsets) return values;
  const instants = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) instants[i] = values[i] - (offsets[i] || 0) * 60_000;
  return instants;
}

/** Returns the remainders of a column of numbers or times, as a column. */
export function remaindersOf(column: EncodedColumn): NumberColumn {
  const { values, remainders } = column as TimeColumn;
  const rests = remainders?.map((rest) => rest || 0) ?? new Float64Array(values.length);
  return { type: 'number', values: rests };
}

/** Returns a view that reads words at any offset of `bytes`. */
export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const sizeOf = (column: EncodedColumn | DeferredColumn): number =>
  column.type === 'vector' ? column.size : 1;

/** Returns how many rows a block with these columns should hold. */
export const rowLimit = (columns: (EncodedColumn | DeferredColumn)[]): number =>
  rowsPerBlock(columns.reduce((sum, column) => sum + sizeOf(column), 0));

/** Memory that is about to be filled need not be cleared. */
const unclearedBuffer = (bytes: number): ArrayBuffer => Buffer.allocUnsafeSlow(bytes).buffer;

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

function takeCodes(all: Int32Array, rows: Int32Array): Int32Array {
  const codes = new Int32Array(unclearedBuffer(4 * rows.length));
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

function sliceColumn(column: EncodedColumn, from: number, to: number): EncodedColumn {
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

/** Cuts a large block into views of the usual size, or smaller ones if its texts are long. */
export function* slices({ rows, columns }: EncodedBlock): Generator<EncodedBlock> {
  const block = { rows, columns };
  let bytes = 0;
  for (const column of block.columns) {
    if (column.type === 'text') bytes += column.dictionary.bytes.length;
    else if (column.type === 'string') for (const text of column.values) bytes += text?.length ?? 0;
  }
  const step = Math.min(
    rowLimit(block.columns),
    Math.ceil((block.rows * BLOCK_TEXT_BYTES) / bytes),
  );
  for (let from = 0; from < block.rows; from += step) yield slice(block, from, from + step);
}

/** Counts the bytes of the rows' texts, each as often as it occurs. */
function textBytes({ codes, dictionary: { offsets } }: TextColumn): number {
  let total = 0;
  for (let i = 0; i < codes.length; i++) {
    if (codes[i] >= 0) total += offsets[codes[i] + 1] - offsets[codes[i]];
  }
  return total;
}

/** Copies text `i` from `from[starts[i]]` to `to[offsets[i]]`. `to` must have 12 bytes to spare. */
function copyTexts(
  from: Uint8Array,
  starts: Int32Array,
  to: Uint8Array,
  offsets: Int32Array,
): void {
  const source = viewOf(from);
  const target = viewOf(to);
  const lastWholeStart = from.length - 12;
  for (let i = 0; i < starts.length; i++) {
    const start = starts[i];
    const at = offsets[i];
    const length = offsets[i + 1] - at;
    if (length >= LONG_TEXT) to.set(from.subarray(start, start + length), at);
    else if (start + length > lastWholeStart)
      for (let j = 0; j < length; j++) to[at + j] = from[start + j];
    else {
      // Most texts take one round whatever their length, so the processor can run ahead to the next
      // ones. The next text overwrites what went too far.
      for (let j = 0; j < length; j += 12) {
        target.setInt32(at + j, source.getInt32(start + j, true), true);
        target.setInt32(at + j + 4, source.getInt32(start + j + 4, true), true);
        target.setInt32(at + j + 8, source.getInt32(start + j + 8, true), true);
      }
    }
  }
}

/**
 * Gives each row an entry of its own, so that the result depends on the texts alone. If they would
 * take over `most` bytes, it returns the column as it is.
 */
export function flattenText(column: TextColumn, most = Infinity): TextColumn {
  const given = column.codes;
  const entries = column.dictionary.offsets;
  const offsets = new Int32Array(given.length + 1);
  // It holds where each text starts, and then the codes.
  const codes = new Int32Array(given.length);
  let total = 0;
  for (let i = 0; i < given.length; i++) {
    const code = given[i];
    if (code >= 0) {
      codes[i] = entries[code];
      total += entries[code + 1] - entries[code];
    }
    offsets[i + 1] = total;
  }
  if (total > most) return column;
  const bytes = new Uint8Array(unclearedBuffer(total + 12));
  copyTexts(column.dictionary.bytes, codes, bytes, offsets);
  bytes.fill(0, total);
  for (let i = 0; i < given.length; i++) codes[i] = i | (given[i] >> 31);
  return { type: 'text', codes, dictionary: { bytes: bytes.subarray(0, total), offsets } };
}

function compactColumn(column: EncodedColumn): EncodedColumn {
  if (column.type !== 'text') return column.type === 'string' ? textOf(column) : column;
  const { bytes, offsets } = column.dictionary;
  return offsets.length - 1 <= column.codes.length ? column : flattenText(column, bytes.length);
}

/** Encodes a block's text, and drops dictionaries that are mostly unused. Do this before holding it. */
export const compact = ({ rows, columns }: EncodedBlock): EncodedBlock => ({
  rows,
  columns: columns.map(compactColumn),
});

/** Counts the bytes that a compacted block holds. */
export function bytesOf({ columns }: EncodedBlock): number {
  let total = 0;
  for (const column of columns) {
    if (isText(column)) {
      const { codes, dictionary } = textOf(column);
      total += codes.byteLength + dictionary.bytes.length + dictionary.offsets.byteLength;
    } else
      total +=
        column.values.byteLength *
        (1 + ROW_ARRAYS.filter((name) => (column as TimeColumn)[name]).length);
  }
  return total;
}

function concatText(parts: TextColumn[], rows: number): TextColumn {
  const firstCodes = new Map<Dictionary, number>();
  let entries = 0;
  let size = 0;
  for (const { dictionary } of parts) {
    if (firstCodes.has(dictionary)) continue;
    firstCodes.set(dictionary, entries);
    entries += dictionary.offsets.length - 1;
    size += dictionary.bytes.length;
  }
  const bytes = Buffer.allocUnsafeSlow(size);
  const offsets = new Int32Array(entries + 1);
  let at = 0;
  for (const [{ bytes: own, offsets: starts }, first] of firstCodes) {
    const used = own.subarray(starts[0], starts[starts.length - 1]);
    // Unlike `set`, `fill` is a plain memcpy from shared memory too.
    if (used.length > 0) bytes.fill(used, at, at + used.length);
    const shift = at - starts[0];
    for (let i = 1; i < starts.length; i++) offsets[first + i] = starts[i] + shift;
    at += used.length;
  }
  const codes = new Int32Array(rows);
  let row = 0;
  for (const { codes: own, dictionary } of parts) {
    const first = firstCodes.get(dictionary) as number;
    for (let i = 0; i < own.length; i++) codes[row++] = own[i] < 0 ? -1 : own[i] + first;
  }
  return {
    type: 'text',
    codes,
    dictionary: { bytes: new Uint8Array(bytes.buffer, 0, at), offsets },
  };
}

function concatColumns(parts: EncodedColumn[], rows: number): EncodedColumn {
  const [first] = parts;
  if (isText(first)) return concatText(parts.map(textOf), rows);
  const joined = {
    ...first,
    values: new Float64Array(unclearedBuffer(8 * rows * sizeOf(first))),
  } as TimeColumn;
  for (const name of ROW_ARRAYS)
    if (parts.some((part) => (part as TimeColumn)[name]))
      joined[name] = new Float64Array(rows).fill(Number.NaN);
  let at = 0;
  for (const part of parts as TimeColumn[]) {
    joined.values.set(part.values, at);
    for (const name of ROW_ARRAYS) if (part[name]) joined[name]?.set(part[name], at);
    at += part.values.length;
  }
  return joined;
}

/** Joins one or more compacted blocks into one. */
export function concat(blocks: EncodedBlock[]): EncodedBlock {
  if (blocks.length === 1) return blocks[0];
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  const columnAt = (c: number): EncodedColumn[] => blocks.map((block) => block.columns[c]);
  return { rows, columns: blocks[0].columns.map((_, c) => concatColumns(columnAt(c), rows)) };
}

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

/**
 * Cuts the rows into compacted blocks of about `bytes`, and of at most `rows` if that is given. The
 * cuts depend on the rows alone, not on the blocks in which they came, so a spill upstream changes
 * nothing downstream.
 */
export function* rebatch(
  blocks: Iterable<EncodedBlock>,
  bytes: number,
  rows?: number,
): Generator<EncodedBlock> {
  let held: EncodedBlock[] = [];
  let heldRows = 0;
  let heldBytes = 0;
  for (const given of blocks) {
    const columns = given.columns.map((column) => (isText(column) ? textOf(column) : column));
    const texts = columns.filter((column) => column.type === 'text');
    const width = columns.reduce((sum, column) => sum + 8 * sizeOf(column), 0);
    const most = rows ?? rowLimit(columns);
    for (let from = 0; from < given.rows; ) {
      let to = Math.min(given.rows, from + most - heldRows);
      let size = width * (to - from);
      for (const text of texts) size += textBytes(sliceColumn(text, from, to) as TextColumn);
      if (heldBytes + size >= bytes) {
        for (to = from, size = 0; heldBytes + size < bytes; to++) {
          size += width;
          for (const { codes, dictionary } of texts) {
            const code = codes[to];
            if (code >= 0) size += dictionary.offsets[code + 1] - dictionary.offsets[code];
          }
        }
      }
      held.push(compact(slice({ rows: given.rows, columns }, from, to)));
      heldRows += to - from;
      heldBytes += size;
      from = to;
      if (heldRows < most && heldBytes < bytes) continue;
      yield concat(held);
      held = [];
      heldRows = heldBytes = 0;
    }
  }
  if (held.length > 0) yield concat(held);
}
