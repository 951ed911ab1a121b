// Finds the further rows of a header that has several, and makes one name for each column of them.

import type { MissingValues } from '../../column/missing-values.js';
import {
  countTypedCells,
  filledCells,
  isComment,
  isEmpty,
  lacksTime,
  type RowProfile,
} from './row-profile.js';
import type { TextRow } from './scanner.js';
import { isMostlyUnits, isUnderline, isUnit } from './units.js';

const MAX_HEADER_ROWS = 10;

/** Whether a row under the header goes on with it, as units or as a second level of names do. */
function continuesHeader(
  row: TextRow,
  later: TextRow[],
  profile: RowProfile,
  missing: MissingValues,
): boolean {
  if (isUnderline(row)) return true;
  // In a table that has times, a column without any value most likely holds measurements too.
  const isTyped = profile.isTyped.map(
    (typed, c) => typed || (profile.isMissing[c] && profile.timeColumn >= 0),
  );
  const { values, texts } = countTypedCells(row, { ...profile, isTyped }, missing);
  if (values > 0 || texts === 0) return false;
  if (isMostlyUnits(row)) return true;
  // The row is data with a bad cell if only one column is typed, or if later rows repeat its label.
  const labelRecurs = row.cells.some(
    (cell, c) => cell !== '' && !isTyped[c] && later.some(({ cells }) => cells[c] === cell),
  );
  return isTyped.filter(Boolean).length > 1 && !labelRecurs;
}

/**
 * Whether a row has a label, such as "Ada", in a column of text, which suggests data and not more
 * of the header. It is always false if the table has a column of times.
 */
export const hasLabel = (
  { cells }: TextRow,
  { isTyped, isMissing, timeColumn }: RowProfile,
): boolean =>
  timeColumn < 0 &&
  cells.some((cell, c) => cell !== '' && !isTyped[c] && !isMissing[c] && !isUnit(cell));

/** Returns the rows below the header at `index` that belong to it. */
export function rowsBelowHeader(
  rows: TextRow[],
  index: number,
  profile: RowProfile,
  missing: MissingValues,
): TextRow[] {
  let last = index;
  for (let i = index + 1; i < Math.min(rows.length, index + MAX_HEADER_ROWS); i++) {
    if (continuesHeader(rows[i], rows.slice(i + 1), profile, missing)) last = i;
    // A row with no time may hold the sensors' serial numbers or heights. Look past it: it is part
    // of the header if a later row is.
    else if (!lacksTime(rows[i], profile)) break;
  }
  return rows.slice(index + 1, last + 1);
}

/** Returns the rows right above the header at `index` that name groups of its columns. */
export function rowsAboveHeader(rows: TextRow[], index: number): TextRow[] {
  const { length } = rows[index].cells;
  const isGroups = (row: TextRow): boolean =>
    !isEmpty(row) &&
    !isComment(row) &&
    row.cells.length <= length &&
    row.cells.length * 2 > length &&
    row.cells.slice(1).some((cell) => cell !== '');
  return rows.slice(rows.slice(0, index).findLastIndex((row) => !isGroups(row)) + 1, index);
}

/** Joins the cells of some rows by column. A group's name spans the empty cells to its right. */
function joinRows(rows: TextRow[], width: number): string[] {
  const groups = rows.map(() => '');
  const lowest = rows[rows.length - 1];
  return Array.from({ length: width }, (_, c) => {
    const parts = rows.map(({ cells }, level) => {
      const spans = c > 1 && level < rows.length - 1 && Boolean(lowest.cells[c]);
      groups[level] = cells[c] || (spans ? groups[level] : '');
      return groups[level];
    });
    return [...new Set(parts)].filter(Boolean).join(' ');
  });
}

const distinctNames = (names: string[]): number => new Set(names.filter(Boolean)).size;

/**
 * Names the columns by the row `main`. Where that leaves names equal or empty, it adds those of the
 * `others` that tell more columns apart, the nearest first and units last.
 */
export function combineNames(main: TextRow, others: TextRow[]): string[] {
  const width = main.cells.length;
  const candidates = others
    .filter((row) => !isUnderline(row))
    .toSorted(
      (a, b) =>
        Number(isMostlyUnits(a)) - Number(isMostlyUnits(b)) ||
        Math.abs(a.offset - main.offset) - Math.abs(b.offset - main.offset),
    );
  let used = [main];
  let names = main.cells;
  for (const row of candidates) {
    const more = [...used, row].sort((a, b) => a.offset - b.offset);
    const joined = joinRows(more, width);
    if (distinctNames(joined.slice(1)) > distinctNames(names.slice(1)))
      [used, names] = [more, joined];
  }
  // pandas puts the name of its index in a row of its own, below the levels of the other names.
  const corner = candidates.filter((row) => row.cells[0] && !isMostlyUnits(row));
  const index = corner.find((row) => row.offset > main.offset && filledCells(row).length === 1);
  return names.with(0, index?.cells[0] ?? (names[0] || (corner[0]?.cells[0] ?? '')));
}
