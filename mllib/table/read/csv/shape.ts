// What a table's rows usually look like, against which titles, headers and footers stand out.
import { quoted } from '../../display.js';
import type { Missing } from '../cells/missing.js';
import { isValue } from '../cells/tally.js';
import { lineNumber } from '../text/lines.js';
import type { Source } from '../text/source.js';
import type { TextRow } from './scanner.js';

const ROWS = 300;
const CELLS = 100_000;

export interface Shape {
  /** For each cell of a usual row, whether it holds a number, date or boolean rather than text. */
  valued: boolean[];
  /** How many of those columns are not empty. */
  used: number;
}

export const isEmpty = ({ cells }: TextRow): boolean => cells.length === 0;

export const filledCells = ({ cells }: TextRow): string[] => cells.filter((cell) => cell !== '');

/** Whether a row begins like "# exported today" or "Latitude:". */
export const isRemark = ({ cells }: TextRow): boolean =>
  /^(#(?!n\/a$)|\/\/|```)|:$/i.test(cells[0] ?? '');

/** The first rows: enough to get past titles, and few where rows are very wide. */
export function firstTextRows(rows: Iterable<TextRow>): TextRow[] {
  const taken: TextRow[] = [];
  let filled = 0;
  let cells = 0;
  for (const row of rows) {
    // One empty row says as much as a run of them.
    if (!isEmpty(row) || taken.at(-1)?.cells.length !== 0) taken.push(row);
    if (!isEmpty(row)) filled++;
    cells += row.cells.length;
    if (filled >= ROWS || (cells > CELLS && filled >= 8)) break;
  }
  return taken;
}

/** The rows of the width that holds the most cells. One cell counts only if no row has more. */
export function usualRows(rows: TextRow[]): TextRow[] {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const weight = ([width, count]: [number, number]): number =>
    count > 1 ? count * (width - 1) : 0;
  const last = rows.findLast(({ cells }) => cells.length > 1)?.cells.length ?? 1;
  const [width] = [...counts].reduce((a, b) => (weight(b) > weight(a) ? b : a), [last, 1]);
  return rows.filter(({ cells }) => cells.length === width);
}

/** The shape of the later half of the usual rows, which is past any titles. */
export function shapeOf(rows: TextRow[], missing: Missing): Shape {
  const usual = usualRows(rows);
  const body = usual.slice(Math.floor(usual.length / 2));
  const columns = usual[0].cells.map((_, c) =>
    body.map(({ cells }) => cells[c]).filter((cell) => cell !== ''),
  );
  const valued = columns.map((cells) => {
    const present = cells.filter((cell) => !missing.has(cell)).slice(-30);
    return present.length > 0 && present.filter(isValue).length * 2 >= present.length;
  });
  return { valued, used: columns.filter((cells) => cells.length > 0).length };
}

/** How many of a row's cells in columns of values are values, and how many are text. */
export function fitOf(
  { cells }: TextRow,
  { valued }: Shape,
  missing: Missing,
): { values: number; texts: number } {
  const present = cells.filter((cell, c) => valued[c] && !missing.has(cell));
  const values = present.filter(isValue).length;
  return { values, texts: present.length - values };
}

/** A note on rows that are not read as data, unless all are empty. */
export function leftOut(source: Source, rows: TextRow[], what: string): string[] {
  const [first, ...rest] = rows.filter((row) => !isEmpty(row));
  if (!first) return [];
  const [from, to] = [first, ...rest.slice(-1)].map(({ offset }) => lineNumber(source, offset));
  const lines = to ? `lines ${from} to ${to}` : `line ${from}`;
  const text = quoted(filledCells(first).join(' '));
  return [`${source.file.path}, ${lines}: not read as data, but taken for ${what}: ${text}`];
}
