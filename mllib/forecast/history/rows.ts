// The one layout that forecasting works on, whatever the user's columns are called.
import type { Block, Column, NumberColumn, StringColumn } from '../../table/block.js';

/** Positions of the columns. The features follow, named x0, x1 and so on. */
export const TIME = 0;
export const SERIES = 1;
export const LABEL = 2;
export const FIRST_INPUT = 3;

export const numbersAt = (block: Block, index: number): Float64Array =>
  (block.columns[index] as NumberColumn).values;

export const seriesOf = (block: Block): string[] =>
  (block.columns[SERIES] as StringColumn).values as string[];

/** How many targets a row has. */
export function targetsOf(block: Block): number {
  const label = block.columns[LABEL];
  return label.type === 'vector' ? label.size : 1;
}

/** Whether a row has all its targets. */
export function isLabelled(block: Block, row: number): boolean {
  const targets = targetsOf(block);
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

/** The positions of the rows under each key, keys in the order of their first row. */
export function groupRows<Key>(rows: number, keyOf: (row: number) => Key): Map<Key, number[]> {
  const groups = new Map<Key, number[]>();
  for (let row = 0; row < rows; row++) {
    const key = keyOf(row);
    const group = groups.get(key);
    if (group) group.push(row);
    else groups.set(key, [row]);
  }
  return groups;
}

export function joinNumbers(parts: readonly Float64Array[]): Float64Array {
  const values = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    values.set(part, offset);
    offset += part.length;
  }
  return values;
}

/** One block of the rows of several, of which there is at least one. */
export function joinBlocks(blocks: readonly Block[]): Block {
  if (blocks.length === 1) return blocks[0];
  const columns = blocks[0].columns.map((column, c): Column => {
    if (column.type !== 'string') {
      return { ...column, values: joinNumbers(blocks.map((block) => numbersAt(block, c))) };
    }
    const values = blocks.flatMap((block) => (block.columns[c] as StringColumn).values);
    return { type: 'string', values };
  });
  return { rows: blocks.reduce((sum, block) => sum + block.rows, 0), columns };
}
