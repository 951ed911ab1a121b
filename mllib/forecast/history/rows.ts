// The one layout that forecasting works on, whatever the user's columns are called.

import type { RDD } from '../../../rdd/index.js';
import { type Block, type Column, type NumberColumn, takeRows } from '../../../table/blocks.js';
import { groupRows } from '../../linalg/group-rows.js';
import { columnOf, joinRows } from '../../linalg/rows.js';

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

/** The name of each row's series, from its key columns. A key is '' where its column has no value. */
export function seriesNames(keys: Column[], rows: number): string[] {
  const names = new Array<string>(rows).fill('');
  const textAt = ({ values }: Column, row: number): string =>
    Number.isNaN(values[row]) ? '' : String(values[row] ?? '');
  for (let row = 0; row < rows && keys.length > 0; row++) {
    let isSame = row > 0;
    for (const { values } of keys) isSame &&= values[row] === values[row - 1];
    names[row] = isSame ? names[row - 1] : keys.map((key) => textAt(key, row)).join(KEY_SEPARATOR);
  }
  return names;
}

/** The values of the column at `index`, which must not be text. Vectors are row-major. */
export const numbersAt = (block: Block, index: number): Float64Array =>
  (block.columns[index] as NumberColumn).values;

/** The name of each row's series. */
export const seriesOf = (block: Block): string[] => block.columns[SERIES].values as string[];

/** How many targets a row has. */
export function targetCount(block: Block): number {
  const label = block.columns[LABEL];
  return label.type === 'vector' ? label.size : 1;
}

/** One target's value in every row, as a copy. */
export const targetAt = (block: Block, target: number): Float64Array =>
  columnOf([numbersAt(block, LABEL)], targetCount(block), target);

/** The block with other values of its targets, row after row. */
export function withLabels({ rows, columns }: Block, values: Float64Array): Block {
  return { rows, columns: columns.with(LABEL, { ...columns[LABEL], values } as Column) };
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

/** Shuffles each series' rows into one block. `keys` has the positions of its key columns. */
export function bySeries(blocks: RDD<Block>, keys: number[]): RDD<[string, Block]> {
  return blocks
    .flatMap((block) => {
      const names = seriesNames(
        keys.map((c) => block.columns[c]),
        block.rows,
      );
      const groups = [...groupRows(block.rows, (row) => names[row])];
      return groups.map(([name, rows]): [string, Block] => [name, takeRows(block, rows)]);
    })
    .groupByKey()
    .mapValues((parts) => joinBlocks([...parts]));
}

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
      const texts = block.columns[c].values as (string | null)[];
      for (let row = 0; row < texts.length; row++) values[end++] = texts[row];
    }
    return { type: 'string', values };
  });
  return { rows, columns };
}
