import type { Block, Column } from '../../column/block.js';
import { escapeFormula, isMissingMarker } from '../../column/cell-text.js';
import type { Schema } from '../../column/schema.js';
import { isoTime } from '../../time/format.js';
import { type CellFormatter, numberText } from '../output/cell-text.js';
import type { TextFormat } from '../output/file-format.js';

/** Semicolons and tabs are quoted too: a spreadsheet might split there and find a formula. */
const NEEDS_QUOTES = /[",;\t\r\n]|^[\s#]|\s$/;

function csvText(text: string): string {
  const safe = escapeFormula(text);
  return NEEDS_QUOTES.test(safe) || isMissingMarker(safe)
    ? `"${safe.replaceAll('"', '""')}"`
    : safe;
}

function csvFormatter(column: Column): CellFormatter {
  if (column.type === 'string') {
    return (row) => {
      const text = column.values[row];
      return text === null ? '' : csvText(text);
    };
  }
  const { values } = column;
  if (column.type === 'vector') {
    return (row) =>
      `"[${Array.from(values.subarray(row * column.size, (row + 1) * column.size), numberText)}]"`;
  }
  return (row) => {
    if (Number.isNaN(values[row])) return '';
    if (column.type === 'time') return isoTime(values[row], column.offsets?.[row]);
    return column.type === 'boolean' ? String(values[row] === 1) : numberText(values[row]);
  };
}

/** Formats a block as CSV. A row with no values starts with "", so that readers do not skip it. */
export function csvLines({ rows, columns }: Block): string {
  const formatters = columns.map(csvFormatter);
  let text = '';
  for (let row = 0; row < rows; row++) {
    const line = formatters.map((format) => format(row)).join(',');
    text += line.length < formatters.length ? `""${line}\n` : `${line}\n`;
  }
  return text;
}

/** Formats the line that names the columns. */
export const csvHeader = (schema: Schema): string => `${schema.map(({ name }) => csvText(name))}\n`;

/** CSV with a header. */
export const CSV: TextFormat = { extension: 'csv', header: csvHeader, lines: csvLines };
