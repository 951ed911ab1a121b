import { shortNumber } from '../../rdd/internal/common.js';
import { isoTime } from '../time/format.js';
import type { Block, Column } from './block.js';
import type { Schema } from './schema.js';

const CELL_WIDTH = 40;

function cellText(column: Column, row: number): string {
  if (column.type === 'string') return column.values[row] ?? '';
  if (column.type === 'vector') {
    const start = row * column.size;
    const first = column.values.subarray(start, start + Math.min(column.size, CELL_WIDTH));
    return `[${Array.from(first, shortNumber).join(', ')}]`;
  }
  const value = column.values[row];
  if (Number.isNaN(value)) return '';
  if (column.type === 'time') return isoTime(value, column.offsets?.[row]);
  return column.type === 'boolean' ? String(value === 1) : shortNumber(value);
}

/** Formats the first `limit` rows of some blocks for `Table.show`, shortening long cells. */
export function previewRows(blocks: Iterable<Block>, schema: Schema, limit: number): string[][] {
  const rows: string[][] = [];
  const cut = (text: string): string =>
    text.length > CELL_WIDTH ? `${text.slice(0, CELL_WIDTH - 1)}…` : text;
  for (const block of blocks) {
    for (let i = 0; i < block.rows && rows.length < limit; i++) {
      rows.push(schema.map((_, c) => cut(cellText(block.columns[c], i))));
    }
    if (rows.length >= limit) break;
  }
  return rows;
}
