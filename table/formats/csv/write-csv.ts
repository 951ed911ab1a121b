import type { Block, Column } from '../../column/block.js';
import { escapeFormula, isMissingMarker } from '../../column/cell-text.js';
import { cellText, numberText } from '../../column/format-cell.js';
import type { Schema } from '../../column/schema.js';
import type { TextFormat } from '../output/file-format.js';

/** Semicolons and tabs are quoted too: a spreadsheet might split there and find a formula. */
const NEEDS_QUOTES = /[",;\t\r\n]|^[\s#]|\s$/;

function csvText(text: string): string {
  const safe = escapeFormula(text);
  return NEEDS_QUOTES.test(safe) || isMissingMarker(safe)
    ? `"${safe.replaceAll('"', '""')}"`
    : safe;
}

function csvCell(column: Column, row: number): string {
  const text = cellText(column, row, numberText);
  if (text === null) return '';
  if (column.type === 'string') return csvText(text);
  return column.type === 'vector' ? `"${text}"` : text;
}

/** Formats a block as CSV. A row with no values starts with "", so that readers do not skip it. */
export function csvLines({ rows, columns }: Block): string {
  let text = '';
  for (let row = 0; row < rows; row++) {
    const line = columns.map((column) => csvCell(column, row)).join(',');
    text += line.length < columns.length ? `""${line}\n` : `${line}\n`;
  }
  return text;
}

/** Formats the line that names the columns. */
export const csvHeader = (schema: Schema): string => `${schema.map(({ name }) => csvText(name))}\n`;

/** CSV with a header. */
export const CSV: TextFormat = { extension: 'csv', header: csvHeader, lines: csvLines };
