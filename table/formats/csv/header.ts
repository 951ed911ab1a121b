// Tells a table's first row from the titles above it, and a header from data.

import type { MissingValues } from '../../column/missing-values.js';
import { isTypedValue } from '../../inference/cell-stats.js';
import { spelledDateOrder } from '../../time/parse.js';
import {
  countTypedCells,
  filledCells,
  isComment,
  isEmpty,
  lacksTime,
  type RowProfile,
} from './row-profile.js';
import type { TextRow } from './scanner.js';
import { isMostlyUnits, isUnit } from './units.js';

/** The index of a table's first row below any titles, and whether that row is a header. */
interface FirstRow {
  index: number;
  isHeader: boolean;
}

function isSurelyData(row: TextRow, profile: RowProfile, missing: MissingValues): boolean {
  const { values, texts } = countTypedCells(row, profile, missing);
  const whole =
    row.cells.length >= profile.nonEmptyColumns &&
    filledCells(row).length * 2 >= profile.nonEmptyColumns;
  return values > 0 && texts === 0 && whole && !isComment(row) && !lacksTime(row, profile);
}

/** Whether a row could be malformed data. Such a row is kept, so that parsing reports its fault. */
function mayBeData(
  row: TextRow,
  isUnderTitle: boolean,
  profile: RowProfile,
  missing: MissingValues,
): boolean {
  if (isEmpty(row) || isComment(row)) return false;
  const isTitle = isUnderTitle || countTypedCells(row, profile, missing).texts > 0;
  if (isTitle && row.cells.length !== profile.isTyped.length) return false;
  const present = filledCells(row).filter((cell) => !missing.has(cell));
  return (
    present.length === 0 ||
    isTypedValue(present[0]) ||
    countTypedCells(row, profile, missing).values > 0
  );
}

/** Whether a row fills enough of the columns to be a header. */
function isWide(row: TextRow, { nonEmptyColumns }: RowProfile): boolean {
  const filled = filledCells(row).length;
  // pandas leaves the name of its index empty.
  return (
    filled * 2 > nonEmptyColumns ||
    (row.cells[0] === '' && filled > 0 && filled === nonEmptyColumns - 1)
  );
}

/** How many distinct names a row gives, or 0 if it cannot be the header. */
function countHeaderNames(row: TextRow, profile: RowProfile, missing: MissingValues): number {
  if (!isWide(row, profile) || /^sep=/i.test(row.cells[0])) return 0;
  const filled = filledCells(row);
  const names = filled.filter((cell) => !isTypedValue(cell) && !missing.has(cell));
  // A header may have numbers, such as years, only if it is as wide as the table. A shorter row with
  // numbers is a title, such as "50.1 N 8.5 E".
  const unlikeData =
    names.length === filled.length ||
    (row.cells.length >= profile.nonEmptyColumns &&
      countTypedCells(row, profile, missing).texts > 0);
  return unlikeData ? new Set(names).size : 0;
}

/** Whether a row holds units, as "dd.MM.yyyy;kWh;kW" does, under names whose first cell is empty. */
const endsInUnits = (row: TextRow, previous: TextRow | undefined): boolean =>
  previous?.cells[0] === '' &&
  spelledDateOrder(row.cells[0] ?? '') !== undefined &&
  filledCells(row).every(isUnit);

/** Whether one of these rows is as wide as the table and has a distinct name for each column. */
function hasFittingRow(rows: TextRow[], profile: RowProfile, missing: MissingValues): boolean {
  return rows.some(
    (row) =>
      row.cells.length === profile.isTyped.length &&
      !isMostlyUnits(row) &&
      countHeaderNames(row, profile, missing) >= profile.nonEmptyColumns,
  );
}

/** The position of the header among the rows above the first that is surely data, or -1. */
function findHeaderIndex(above: TextRow[], profile: RowProfile, missing: MissingValues): number {
  let best = { index: -1, names: 0 };
  let gap = false;
  for (const [index, row] of above.entries()) {
    gap ||= isEmpty(row);
    // A comment is the header only if it is as wide as the table and right above the data, which is
    // how NumPy writes one.
    const fits =
      row.cells.length === profile.isTyped.length && above.slice(index + 1).every(isEmpty);
    const isExcluded = (isComment(row) && !fits) || endsInUnits(row, above[index - 1]);
    const count = isExcluded ? 0 : countHeaderNames(row, profile, missing);
    // A row with more names than the table has columns is the header only for want of a better one.
    const isTooLong = row.cells.slice(profile.isTyped.length).some((cell) => cell !== '');
    const names = isTooLong && hasFittingRow(above.slice(index + 1), profile, missing) ? 0 : count;
    // If two rows give equally many names, the upper one is the header, unless an empty row between
    // them marks it as a title.
    if (names > best.names || (names > 0 && names === best.names && gap)) {
      best = { index, names };
      gap = false;
    }
  }
  return best.index;
}

/** Finds the table's first row. With `noTitles`, that is the first row that is not empty. */
export function findFirstRow(
  rows: TextRow[],
  profile: RowProfile,
  missing: MissingValues,
  noTitles: boolean,
): FirstRow {
  const first = rows.findIndex((row) => !isEmpty(row));
  if (!profile.isTyped.includes(true)) {
    // If every column is text, only a row's width tells the header from a title.
    const spans = (row: TextRow): boolean =>
      row.cells.length >= (isComment(row) ? profile.isTyped.length : profile.nonEmptyColumns);
    const wide = rows.findIndex((row) => isWide(row, profile) && spans(row));
    return { index: noTitles ? first : Math.max(first, wide), isHeader: true };
  }
  if (noTitles)
    return { index: first, isHeader: countHeaderNames(rows[first], profile, missing) > 0 };
  const data = rows.findIndex((row) => isSurelyData(row, profile, missing));
  const above = data < 0 ? rows : rows.slice(0, data);
  const header = findHeaderIndex(above, profile, missing);
  if (header >= 0) return { index: header, isHeader: true };
  const doubtful = above.findIndex((row, i) => mayBeData(row, i > first, profile, missing));
  return { index: doubtful >= 0 ? doubtful : Math.max(first, data), isHeader: false };
}
