// Profiles a file's typical rows, so that titles, headers and footers can be told from data.

import { quoted } from '../../../rdd/internal/common.js';
import { isPlaceholder } from '../../column/cell-text.js';
import type { MissingValues } from '../../column/missing-values.js';
import { isTimeText, isTypedValue } from '../../inference/cell-stats.js';
import { lineNumber } from '../text/lines.js';
import type { TextSource } from '../text/source.js';
import type { TextRow } from './scanner.js';

/** The later half of these rows is profiled, so titles must lie within the first half. */
const MAX_PROFILE_ROWS = 300;
const MAX_PROFILE_CELLS = 100_000;

/** The width of a typical row of data, and which of its columns hold typed values. */
export interface RowProfile {
  /** For each column, whether it mostly holds numbers, dates, booleans or vectors, and not text. */
  isTyped: boolean[];
  /** The number of columns that have at least one non-empty cell. */
  nonEmptyColumns: number;
  /** For each column, whether it has nothing but missing values. */
  isMissing: boolean[];
  /** The first column that mostly holds times, or -1. */
  timeColumn: number;
}

/** Whether a row holds nothing but delimiters and blanks. */
export const isEmpty = ({ cells }: TextRow): boolean => cells.length === 0;

/** Returns the cells of a row that are not empty. */
export const filledCells = ({ cells }: TextRow): string[] => cells.filter((cell) => cell !== '');

/** Whether a row begins like "# exported today" or "Latitude:", or is a TOA5 file's first line. */
export const isComment = ({ cells }: TextRow): boolean =>
  /^(#(?!n\/a$|[a-z/0]+[!?]$)|\/\/|```)|:$|^TOA5$/i.test(cells[0] ?? '');

/** Takes enough rows to get past any titles, and fewer if the rows are very wide. */
export function firstTextRows(rows: Iterable<TextRow>): TextRow[] {
  const taken: TextRow[] = [];
  let filled = 0;
  let cells = 0;
  for (const row of rows) {
    // A run of empty rows is kept as one, since its length does not matter.
    if (!isEmpty(row) || taken.at(-1)?.cells.length !== 0) taken.push(row);
    if (!isEmpty(row)) filled++;
    cells += row.cells.length;
    if (filled >= MAX_PROFILE_ROWS || (cells > MAX_PROFILE_CELLS && filled >= 8)) break;
  }
  return taken;
}

/**
 * Returns the rows of the typical width, which is the width that accounts for the most delimiters.
 * A width of one is chosen only if no row is wider.
 */
export function typicalRows(rows: TextRow[]): TextRow[] {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const weight = ([width, count]: [number, number]): number =>
    count > 1 ? count * (width - 1) : 0;
  const last = rows.findLast(({ cells }) => cells.length > 1)?.cells.length ?? 1;
  const [width] = [...counts].reduce((a, b) => (weight(b) > weight(a) ? b : a), [last, 1]);
  return rows.filter(({ cells }) => cells.length === width);
}

const isPresent = (cell: string, missing: MissingValues): boolean =>
  !missing.has(cell) && !isPlaceholder(cell);

/** Profiles the later half of the typical rows, which lies past any titles. */
export function profileRows(rows: TextRow[], missing: MissingValues): RowProfile {
  const typical = typicalRows(rows);
  const body = typical.slice(Math.floor(typical.length / 2));
  const columns = typical[0].cells.map((_, c) =>
    body.map(({ cells }) => cells[c]).filter((cell) => cell !== ''),
  );
  const isTyped = columns.map((cells) => {
    const present = cells.filter((cell) => isPresent(cell, missing)).slice(-30);
    return present.length > 0 && present.filter(isTypedValue).length * 2 >= present.length;
  });
  const timeColumn = columns.findIndex(
    (cells, c) =>
      isTyped[c] && cells.slice(-30).filter(isTimeText).length * 2 > Math.min(30, body.length),
  );
  const nonEmptyColumns = columns.filter((cells) => cells.length > 0).length;
  const isMissing = columns.map((cells) => !cells.some((cell) => isPresent(cell, missing)));
  return { isTyped, nonEmptyColumns, isMissing, timeColumn };
}

/** Whether a row leaves the table's column of times empty. */
export const lacksTime = ({ cells }: TextRow, { timeColumn }: RowProfile): boolean =>
  cells[timeColumn] === '';

/** Counts how many of a row's non-missing cells in typed columns are typed values, and text. */
export function countTypedCells(
  { cells }: TextRow,
  { isTyped }: RowProfile,
  missing: MissingValues,
): { values: number; texts: number } {
  const present = cells.filter((cell, c) => isTyped[c] && isPresent(cell, missing));
  const values = present.filter(isTypedValue).length;
  return { values, texts: present.length - values };
}

/** Returns a note that these rows were skipped as `what`, or no note if all are empty. */
export function skippedRowsNote(source: TextSource, rows: TextRow[], what: string): string[] {
  const [first, ...rest] = rows.filter((row) => !isEmpty(row));
  if (!first) return [];
  const [from, to] = [first, ...rest.slice(-1)].map(({ offset }) => lineNumber(source, offset));
  const lines = to ? `${source.unit}s ${from} to ${to}` : `${source.unit} ${from}`;
  const text = quoted(filledCells(first).join(' '));
  return [`${source.file.path}, ${lines}: not read as data, but taken for ${what}: ${text}`];
}
