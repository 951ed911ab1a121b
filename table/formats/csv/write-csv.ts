import type { Block, Column } from '../../column/block.js';
import { escapeFormula, isMissingMarker } from '../../column/cell-text.js';
import { cellText, isBareNumber, numberText } from '../../column/format-cell.js';
import type { Field, Schema } from '../../column/schema.js';
import { isTypedValue } from '../../inference/cell-stats.js';
import type { TextFormat, TextStyle } from '../output/file-format.js';

/** Other delimiters are quoted too: a spreadsheet might split there and find a formula. */
const NEEDS_QUOTES = /[",;\t\r\n]|^[\s#]|\s$/;
/** A quick test that spares most text the parsers of numbers and times. */
const MAY_BE_VALUE = /^[^a-z]|^(true|false|inf|infinity)$|^[a-z]{3,9}[-., ].*\d/i;

/** Whether text is written in quotes: because of its characters, or to tell it from a value. */
export const needsQuotes = (text: string, delimiter: string): boolean =>
  NEEDS_QUOTES.test(text) ||
  text.includes(delimiter) ||
  isMissingMarker(text) ||
  (MAY_BE_VALUE.test(text) && isTypedValue(text));

const inQuotes = (text: string, { escape: mark }: TextStyle): string =>
  `"${mark === '\\' ? text.replace(/["\\]/g, '\\$&') : text.replaceAll('"', '""')}"`;

function csvText(text: string, style: TextStyle, isName = false): string {
  const safe = style.escapeFormulas ? escapeFormula(text) : text;
  // A reader looks for the delimiter among the names, and a bar is one that it knows.
  return needsQuotes(safe, isName && safe.includes('|') ? '|' : style.delimiter)
    ? inQuotes(safe, style)
    : safe;
}

function csvCell(column: Column, row: number, { stored }: Field, style: TextStyle): string {
  const text = cellText(column, row, numberText, stored);
  if (text === null) return '';
  if (column.type === 'string' && !isBareNumber(text, stored)) return csvText(text, style);
  return column.type === 'vector' || text.includes(style.delimiter) ? `"${text}"` : text;
}

/** Formats a block as CSV. A row with no values starts with "", so that readers do not skip it. */
export function csvLines({ rows, columns }: Block, schema: Schema, style: TextStyle): string {
  // A space stands for any run of them, so an empty cell needs quotes to count.
  const empty = style.delimiter === ' ' ? '""' : '';
  let text = '';
  for (let row = 0; row < rows; row++) {
    const line = columns
      .map((column, c) => csvCell(column, row, schema[c], style) || empty)
      .join(style.delimiter);
    text += line.length < columns.length ? `""${line}\n` : `${line}\n`;
  }
  return text;
}

/** Formats the line that names the columns. */
export const csvHeader = (schema: Schema, style: TextStyle): string =>
  style.header
    ? `${schema.map(({ name }) => csvText(name, style, true)).join(style.delimiter)}\n`
    : '';

/** Delimited text. */
export const CSV: TextFormat = { extension: 'csv', header: csvHeader, lines: csvLines };
