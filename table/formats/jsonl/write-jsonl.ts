import type { Block, Column } from '../../column/block.js';
import { cellText, isBareNumber, jsonNumber } from '../../column/format-cell.js';
import type { Field, Schema } from '../../column/schema.js';
import { isJson } from '../../column/stored-type.js';
import type { TextFormat } from '../output/file-format.js';

function jsonCell(column: Column, row: number, { type, stored }: Field): string {
  const text = cellText(column, row, jsonNumber, stored);
  if (text === null) return 'null';
  if (column.type === 'string') {
    // JSON has line breaks only between its tokens.
    if (type === 'json' || isJson(stored)) return text.replace(/[\r\n]/g, ' ');
    const wasText = stored?.kind === 'long number' && !stored.isJson;
    return isBareNumber(text, stored) && !wasText ? text : JSON.stringify(text);
  }
  return column.type === 'time' ? `"${text}"` : text;
}

/** Formats a block as JSON Lines, with every key on every line. */
export function jsonLines({ rows, columns }: Block, schema: Schema): string {
  const keys = schema.map(({ name }) => `${JSON.stringify(name)}:`);
  let text = '';
  for (let row = 0; row < rows; row++)
    text += `{${columns.map((column, c) => keys[c] + jsonCell(column, row, schema[c]))}}\n`;
  return text;
}

/** JSON Lines has no header. */
export const noHeader = (): string => '';

/** JSON Lines: one object a line. */
export const JSON_LINES: TextFormat = { extension: 'jsonl', header: noHeader, lines: jsonLines };
