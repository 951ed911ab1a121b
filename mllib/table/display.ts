import type { Block, Column } from './block.js';
import type { Schema } from './schema.js';

const CELL_WIDTH = 40;
const NUMBER = /^([-+]?[\d.,]+(e[-+]?\d+)?%?|-?Infinity|NaN|-|)$/i;

/** Text with its control characters spelled out, so that a file cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (char) =>
    char === '\n' ? '\\n' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A file's text in quotes, cut short, for a message. */
export function quoted(text: string): string {
  return `"${printable(text.length > 60 ? `${text.slice(0, 59)}…` : text)}"`;
}

/** Lines of aligned columns under a header. Columns of numbers are set to the right. */
export function alignedText(
  header: readonly string[],
  rows: readonly (readonly string[])[],
): string {
  const lines = [header, ...rows].map((cells) => cells.map(printable));
  const pads = header.map((_, c) => {
    const width = lines.reduce((most, cells) => Math.max(most, cells[c]?.length ?? 0), 0);
    const right = rows.every((cells) => NUMBER.test(cells[c] ?? ''));
    return (text = ''): string => (right ? text.padStart(width) : text.padEnd(width));
  });
  const line = (cells: string[]): string => pads.map((pad, c) => pad(cells[c])).join('  ');
  return lines.map((cells) => `${line(cells).trimEnd()}\n`).join('');
}

/** A number for people to read: six significant digits, and every digit before the point. */
export function shortNumber(value: number): string {
  return String(
    Math.abs(value) >= 1e6 && Math.abs(value) < 1e21
      ? Math.round(value)
      : Number(value.toPrecision(6)),
  );
}

/** A wall clock and its offset in minutes as ISO 8601, such as 2012-04-01T13:00:00+02:00. */
export function isoTime(wall: number, offset = Number.NaN): string {
  const clock = new Date(wall).toISOString().replace(/(\.000)?Z$/, '');
  if (Number.isNaN(offset)) return clock;
  if (offset === 0) return `${clock}Z`;
  const size = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return `${clock}${offset < 0 ? '-' : '+'}${size}`;
}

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

/** The first rows of some blocks as text for people, long cells cut short. */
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
