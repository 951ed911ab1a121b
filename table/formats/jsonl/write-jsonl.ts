import type { Block, Column } from '../../column/block.js';
import type { Schema } from '../../column/schema.js';
import { isoTime } from '../../time/format.js';
import { type CellFormatter, numberText } from '../output/cell-text.js';
import type { TextFormat } from '../output/file-format.js';

/** JSON has no infinity, so it is written as 1e999, which parsers round to infinity. */
function jsonNumber(value: number): string {
  if (Number.isFinite(value)) return numberText(value);
  return Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999';
}

function jsonFormatter(column: Column): CellFormatter {
  if (column.type === 'string') return (row) => JSON.stringify(column.values[row]);
  const { values } = column;
  if (column.type === 'number') return (row) => jsonNumber(values[row]);
  if (column.type === 'vector') {
    return (row) =>
      `[${Array.from(values.subarray(row * column.size, (row + 1) * column.size), jsonNumber)}]`;
  }
  return (row) => {
    if (Number.isNaN(values[row])) return 'null';
    if (column.type === 'time') return `"${isoTime(values[row], column.offsets?.[row])}"`;
    return String(values[row] === 1);
  };
}

/** Formats a block as JSON Lines, with every key on every line. */
export function jsonLines({ rows, columns }: Block, schema: Schema): string {
  const keys = schema.map(({ name }) => `${JSON.stringify(name)}:`);
  const formatters = columns.map(jsonFormatter);
  let text = '';
  for (let row = 0; row < rows; row++)
    text += `{${formatters.map((format, c) => keys[c] + format(row))}}\n`;
  return text;
}

/** JSON Lines has no header. */
export const noHeader = (): string => '';

/** JSON Lines: one object a line. */
export const JSON_LINES: TextFormat = { extension: 'jsonl', header: noHeader, lines: jsonLines };
