// Recognises a row of totals that has no label, by its numbers.

import { type DecimalMark, parseNumber } from '../../column/cell-text.js';
import type { CsvLayout } from './layout.js';
import { isEmpty, lacksTime } from './row-profile.js';
import type { TextRow } from './scanner.js';

/** How far a total under a column of times may be from the sum, whose terms are shown rounded. */
const ROUNDING = 0.005;
const MARKS: DecimalMark[] = ['.', ','];

/** A candidate for a total, and the numbers above it. */
interface Column {
  total: number;
  terms: number[];
}

function numericColumns(row: TextRow, above: TextRow[], mark: DecimalMark): Column[] {
  return row.cells.flatMap((cell, c) => {
    const total = parseNumber(cell, mark, true);
    if (total === undefined) return [];
    return {
      total,
      terms: above.flatMap(({ cells }) => parseNumber(cells[c] ?? '', mark, true) ?? []),
    };
  });
}

function isSum({ total, terms }: Column, tolerance: number): boolean {
  const sum = terms.reduce((a, b) => a + b, 0);
  return (
    terms.filter((term) => term !== 0).length > 1 &&
    sum !== 0 &&
    Math.abs(total - sum) <= tolerance * Math.abs(sum)
  );
}

const isFarAbove = ({ total, terms }: Column): boolean =>
  total !== 0 && terms.length > 0 && terms.every((term) => Math.abs(total) > 10 * Math.abs(term));

/**
 * Whether the row at `index` leaves empty what labels every row above it, and holds their sums.
 * `rows` are the last of a file. If they are not all of it, the sums are unknown, and a number far
 * above the rest of its column counts as one.
 */
export function isUnlabelledTotal(rows: TextRow[], index: number, layout: CsvLayout): boolean {
  const row = rows[index];
  const isUntimed = lacksTime(row, layout.profile);
  if (!isUntimed && row.cells[0] !== '') return false;
  const label = isUntimed ? layout.profile.timeColumn : 0;
  const above = rows.slice(0, index).filter((other) => !isEmpty(other));
  // A row of means may stand above or below the sums, and goes with them.
  const labelled = above.slice(0, above.findLastIndex(({ cells }) => cells[label] !== '') + 1);
  if (above.length - labelled.length > 2 || labelled.length < (isUntimed ? 2 : 3)) return false;
  if (labelled.some(({ cells }) => cells[label] === '')) return false;
  const isWhole = rows[0].offset <= layout.start;
  const holdsSums = (candidate: TextRow): boolean =>
    MARKS.some((mark) => {
      const columns = numericColumns(candidate, labelled, mark);
      if (!isUntimed) return columns.length > 0 && columns.every((column) => isSum(column, 1e-9));
      return columns.some((column) => isSum(column, ROUNDING) || (!isWhole && isFarAbove(column)));
    });
  const unlabelled = rows.slice(rows.indexOf(labelled[labelled.length - 1]) + 1);
  return unlabelled.some((other) => other.cells[label] === '' && holdsSums(other));
}
