// What the stages of a window share. A row's `place` is its distance from the first row of its series.
import type { NumberColumn } from '../../column/block.js';
import type { EncodedBlock, EncodedColumn } from '../../column/encoded.js';
import { takeCells } from '../blocks.js';
import { compact, concat } from '../rebatch.js';

/** Sorted blocks, none of which is empty. */
export type Blocks = Iterable<EncodedBlock>;

/** The values of a column of numbers. */
export const numbersAt = (block: EncodedBlock, position: number): Float64Array =>
  (block.columns[position] as NumberColumn).values;

/** Puts the rows that a stage has kept from earlier blocks in front of a block. */
export const after = (kept: EncodedBlock | undefined, block: EncodedBlock): EncodedBlock =>
  kept?.rows ? concat([compact(kept), compact(block)]) : block;

/** Appends the cells of `column` at these rows, where -1 gives a missing value. */
export const withCells = (
  block: EncodedBlock,
  column: EncodedColumn,
  rows: Int32Array,
): EncodedBlock => ({
  rows: block.rows,
  columns: [...block.columns, takeCells(column, rows)],
});
