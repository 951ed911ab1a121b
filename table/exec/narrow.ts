// The operators that need no other partition and call no function of the user's.

import { BLOCK_TEXT_BYTES, type Block, type NumberColumn } from '../column/block.js';
import { Decimal } from '../column/decimal.js';
import {
  decodeBlock,
  decodeText,
  type EncodedBlock,
  type EncodedColumn,
  encodeText,
} from '../column/encoded.js';
import { slice, takeCells, takeColumns, takeRows } from './blocks.js';
import { isText, remaindersOf, rowLimit, textOf } from './columns.js';
import { withDistinctTexts } from './key-table.js';
import { bytesOf, compact, concat, rebatch, slices } from './rebatch.js';

type Inputs = Iterable<EncodedBlock>[];

/** Keeps the columns at these positions. */
export function* selectColumns(positions: number[], [blocks]: Inputs): Generator<EncodedBlock> {
  for (const block of blocks) yield takeColumns(block, positions);
}

/** Decodes deferred columns, and cuts their blocks to the usual size. */
export function* decodeDeferred(_args: null, [blocks]: Inputs): Generator<EncodedBlock> {
  for (const block of blocks) if (block.rows > 0) yield* slices(block);
}

/** Keeps the first rows. With none wanted, the partition is not read. */
export function* limitRows(limit: number, [blocks = []]: Inputs): Generator<EncodedBlock> {
  let left = limit;
  if (left === 0) return;
  for (const block of blocks) {
    yield compact(slice(block, 0, left));
    left -= block.rows;
    if (left <= 0) return;
  }
}

/** Keeps as many rows as `limits` allows this partition. */
export function limitEach(
  limits: number[],
  inputs: Inputs,
  { partition }: { partition: number },
): Iterable<EncodedBlock> {
  return limitRows(limits[partition] ?? 0, inputs);
}

/** The size of some blocks. */
export interface Size {
  rows: number;
  bytes: number;
}

/** Adds up the size of compacted blocks. */
export function sizeOf(blocks: Iterable<EncodedBlock>): Size {
  const size = { rows: 0, bytes: 0 };
  for (const block of blocks) {
    size.rows += block.rows;
    size.bytes += bytesOf(block);
  }
  return size;
}

/** Gives compacted blocks, and stops after the one that takes the partition past this size. */
export function* whileSmall(most: Size, inputs: Inputs): Generator<EncodedBlock> {
  let { rows, bytes } = most;
  for (const block of compactBlocks(null, inputs)) {
    yield block;
    rows -= block.rows;
    bytes -= bytesOf(block);
    if (rows < 0 || bytes < 0) return;
  }
}

/** Gives the size of a partition, but stops reading once it is past `most`. */
export function* measure(most: Size, inputs: Inputs): Generator<Size> {
  yield sizeOf(whileSmall(most, inputs));
}

/** Cuts blocks by their content alone, so that estimators get the same blocks whatever was spilled. */
export function evenBlocks(_args: null, [blocks]: Inputs): Iterable<EncodedBlock> {
  return rebatch(blocks, BLOCK_TEXT_BYTES);
}

/** Turns blocks into their public form. */
export function* decodeBlocks(_args: null, [blocks]: Inputs): Generator<Block> {
  for (const block of blocks) yield decodeBlock(block);
}

/** Gives each distinct text of a column one entry, if that at least halves the entries. */
function withDistinctEntries(column: EncodedColumn): EncodedColumn {
  if (!isText(column)) return column;
  const text = textOf(column);
  const rows = text.codes.length;
  if (2 * text.dictionary.offsets.length <= rows) return text;
  return withDistinctTexts(text, rows / 2) ?? compact({ rows, columns: [text] }).columns[0];
}

/** Makes a block small and quick to group, which pays if it is read many times. */
export const withDictionaries = ({ rows, columns }: EncodedBlock): EncodedBlock => ({
  rows,
  columns: columns.map(withDistinctEntries),
});

/** Prepares blocks for the cache. */
export function* encodeForCache(_args: null, [blocks]: Inputs): Generator<EncodedBlock> {
  for (const block of blocks) yield withDictionaries(block);
}

/** The arguments of `unpivotRows`. */
interface UnpivotArgs {
  /** The positions of the columns that are repeated. */
  kept: number[];
  /** The name of each column that becomes rows. */
  names: string[];
  /** Their positions, or undefined if the column of values is not wanted. */
  values: number[] | undefined;
  wantsNames: boolean;
}

/** Turns each row into one row for each of some columns. */
export function* unpivotRows(args: UnpivotArgs, [blocks]: Inputs): Generator<EncodedBlock> {
  const names = encodeText(args.names);
  const count = args.names.length;
  for (const whole of blocks) {
    const step = Math.ceil(rowLimit(takeColumns(whole, args.kept).columns) / count);
    for (let from = 0; from < whole.rows; from += step) {
      const block = slice(whole, from, from + step);
      const rows = new Int32Array(block.rows * count);
      const codes = new Int32Array(rows.length);
      const cells = new Int32Array(rows.length);
      for (let row = 0, i = 0; row < block.rows; row++) {
        for (let c = 0; c < count; c++, i++) {
          rows[i] = row;
          codes[i] = c;
          cells[i] = c * block.rows + row;
        }
      }
      const { columns } = takeRows(takeColumns(block, args.kept), rows);
      if (args.wantsNames) columns.push({ ...names, codes });
      const stacked = args.values?.map((position) => compact(takeColumns(block, [position])));
      if (stacked) columns.push(takeCells(concat(stacked).columns[0], cells));
      yield { rows: rows.length, columns };
    }
  }
}

/** Drops unused dictionary entries from blocks before they are sent to the driver. */
export function* compactBlocks(_args: null, [blocks]: Inputs): Generator<EncodedBlock> {
  for (const block of blocks) if (block.rows > 0) yield compact(block);
}

/** A column that is made from another, to serve as a key. */
export interface KeyColumn {
  source: number;
  /** The value itself, its remainder, the text of an exact number, or the number of such a text. */
  form: 'value' | 'remainder' | 'text' | 'number';
}

function keyColumn(column: EncodedColumn, form: KeyColumn['form']): EncodedColumn {
  if (form === 'value') return column;
  if (form === 'number') {
    const pairs = decodeText(textOf(column)).values.map((text) =>
      Decimal.parse(text ?? '')?.split(),
    );
    return {
      type: 'number',
      values: Float64Array.from(pairs, (pair) => pair?.[0] ?? Number.NaN),
      remainders: Float64Array.from(pairs, (pair) => pair?.[1] ?? 0),
    };
  }
  const { values, remainders } = column as NumberColumn;
  if (form === 'remainder') return remaindersOf(column);
  const textAt = (value: number, row: number): string | null =>
    Number.isFinite(value)
      ? Decimal.of(value)
          .plus(remainders?.[row] || 0)
          .toString()
      : Number.isNaN(value)
        ? null
        : String(value);
  return encodeText(Array.from(values, textAt));
}

/** Makes each column of a block from one of its input's. */
export function* keyColumns(made: KeyColumn[], [blocks]: Inputs): Generator<EncodedBlock> {
  for (const { rows, columns } of blocks)
    yield { rows, columns: made.map(({ source, form }) => keyColumn(columns[source], form)) };
}

/** Counts a partition's rows. */
export function* countRows(_args: null, [blocks]: Inputs): Generator<number> {
  let rows = 0;
  for (const block of blocks) rows += block.rows;
  yield rows;
}
