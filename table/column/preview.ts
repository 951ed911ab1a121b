import { shortNumber } from '../../rdd/internal/common.js';
import type { Block, Column } from './block.js';
import { cellText, vectorAt } from './format-cell.js';

const CELL_WIDTH = 40;

function previewText(column: Column, row: number): string {
  if (column.type !== 'vector') return cellText(column, row, shortNumber) ?? '';
  return `[${Array.from(vectorAt(column, row).subarray(0, CELL_WIDTH), shortNumber).join(', ')}]`;
}

/** Formats a block's rows for `Table.show`, shortening long cells. */
export function previewRows({ rows, columns }: Block): string[][] {
  const cut = (text: string): string =>
    text.length > CELL_WIDTH ? `${text.slice(0, CELL_WIDTH - 1)}…` : text;
  return Array.from({ length: rows }, (_, i) =>
    columns.map((column) => cut(previewText(column, i))),
  );
}
