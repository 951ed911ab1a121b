// The one layout that forecasting works on, whatever the user's columns are called.

import {
  type Block,
  type Column,
  type NumberColumn,
  type StringColumn,
  takeRows,
} from '../../../table/blocks.js';
import { groupRows } from '../../linalg/group-rows.js';
import { joinRows } from '../../linalg/rows.js';

/** The position of the column of wall-clock times. */
export const TIME = 0;
/** The position of the column of series names, which are '' in a table of one series. */
export const SERIES = 1;
/** The position of the target column: a number, or a vector for several targets. */
export const LABEL = 2;
/** The position of the first feature. The features are named x0, x1 and so on. */
export const FIRST_FEATURE = 3;

/** Stands between the keys in the name of a series that has several. */
export const KEY_SEPARATOR = '\x1f';

/** The name of a series for the user. */
export const seriesText = (name: string): string => name.replaceAll(KEY_SEPARATOR, ', ');

/** The values of the column at `index`, which must not be text. Vectors are row-major. */
export const numbersAt = (block: Block, index: number): Float64Array =>
  (block.columns[index] as NumberColumn).values;

/** The name of each row's series. */
export const seriesOf = (block: Block): string[] =>
  (block.columns[SERIES] as StringColumn).values as string[];

/** How many targets a row has. */
export function targetCount(block: Block): number {
  const label = block.columns[LABEL];
  return label.type === 'vector' ? label.size : 1;
}

/** Whether a row has all its targets. */
export function isLabelled(block: Block, row: number): boolean {
  const targets = targetCount(block);
  const labels = numbersAt(block, LABEL);
  for (let t = 0; t < targets; t++) if (Number.isNaN(labels[row * targets + t])) return false;
  return true;
}

/** The positions of the rows that pass a test. */
export function rowsWhere(block: Block, keep: (row: number) => boolean): number[] {
  const rows: number[] = [];
  for (let row = 0; row < block.rows; row++) if (keep(row)) rows.push(row);
  return rows;
}

/** The rows that pass a test. */
export const filterRows = (block: Block, keep: (row: number) => boolean): Block =>
  takeRows(block, rowsWhere(block, keep));

/** Each series' name with its rows. */
export const splitBySeries = (block: Block, names = seriesOf(block)): [string, Block][] =>
  [...groupRows(block.rows, (row) => names[row])].map(([name, rows]) => [
    name,
    takeRows(block, rows),
  ]);

/** Concatenates blocks of one schema. There must be at least one. */
export function joinBlocks(blocks: readonly Block[]): Block {
  if (blocks.length === 1) return blocks[0];
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  const columns = blocks[0].columns.map((column, c): Column => {
    if (column.type !== 'string') {
      return { ...column, values: joinRows(blocks.map((block) => numbersAt(block, c))) };
    }
    // `flatMap` is many times slower than this loop.
    const values = new Array<string | null>(rows);
    let end = 0;
    for (const block of blocks) {
      const texts = (block.columns[c] as StringColumn).values;
      for (let row = 0; row < texts.length; row++) values[end++] = texts[row];
    }
    return { type: 'string', values };
  });
  return { rows, columns };
}
