// Recognises a row of totals by its numbers.

import { type DecimalMark, parseNumber } from '../../column/cell-text.js';
import { isTimeText } from '../../inference/cell-stats.js';
import type { CsvLayout } from './layout.js';
import { rowChunks } from './quotes.js';
import { filledCells, isEmpty, lacksTime } from './row-profile.js';
import { type TextRow, textRows } from './scanner.js';
import { blankSkipped } from './skips.js';

const SUM =
  /^((grand |sub-?)?total[se]?|sum(me|a)?|gesamt(summe)?|insgesamt|totaal|somme|итого|合计|合計|总计)\s*:?$/i;
const MEAN = /^(average|mean)\s*:?$/i;
/** A total may differ from the sum by this share, since the cells above it are shown rounded. */
const ROUNDING = 0.005;
const MARKS: DecimalMark[] = ['.', ','];

/** Returns a row's first cell that is not empty. */
export const labelOf = (row: TextRow): string => filledCells(row)[0] ?? '';

/** Whether a row is labelled as totals are. A company or a person may have such a name too. */
export const hasTotalLabel = (row: TextRow): boolean =>
  SUM.test(labelOf(row)) || MEAN.test(labelOf(row));

/** A cell that may be a total, as read with one decimal mark, and the statistics of the cells above it. */
interface Column {
  c: number;
  mark: DecimalMark;
  total: number;
  /** Half a unit of the total's last digit. */
  precision: number;
  sum: number;
  count: number;
  nonZero: number;
  largest: number;
}

function columnsOf(row: TextRow, above: Iterable<TextRow>): Column[] {
  const columns = MARKS.flatMap((mark) =>
    row.cells.flatMap((cell, c) => {
      const total = parseNumber(cell, mark, true);
      const precision = 0.5 / 10 ** (cell.split(mark)[1]?.length ?? 0);
      return total === undefined
        ? []
        : { c, mark, total, precision, sum: 0, count: 0, nonZero: 0, largest: 0 };
    }),
  );
  for (const { cells } of columns.length > 0 ? above : []) {
    for (const column of columns) {
      const term = parseNumber(cells[column.c] ?? '', column.mark, true);
      if (term === undefined) continue;
      column.sum += term;
      column.count++;
      column.nonZero += term === 0 ? 0 : 1;
      column.largest = Math.max(column.largest, Math.abs(term));
    }
  }
  return columns;
}

const isSum = ({ total, sum, nonZero, count, precision }: Column): boolean =>
  nonZero > 1 &&
  sum !== 0 &&
  Math.abs(total - sum) <= Math.min(ROUNDING * Math.abs(sum), (count + 1) * precision);

const isMean = ({ total, sum, nonZero, count, precision }: Column): boolean =>
  nonZero > 1 && Math.abs(total - sum / count) <= precision + 1e-9 * Math.abs(total);

function* dataAbove(layout: CsvLayout, end: number): Generator<TextRow> {
  for (const chunk of rowChunks(layout, layout.start, end)) {
    blankSkipped(layout, chunk);
    for (const row of textRows(layout, [chunk])) if (!hasTotalLabel(row)) yield row;
  }
}

/** Whether a row has the label of a sum or a mean, and a number that is one. It reads every row above. */
export function isLabelledTotal(row: TextRow, layout: CsvLayout): boolean {
  if (!hasTotalLabel(row)) return false;
  return columnsOf(row, dataAbove(layout, row.offset)).some(
    MEAN.test(labelOf(row)) ? isMean : isSum,
  );
}

/**
 * Whether the row at `index` is a total with no label: it lacks the time that the rows above have,
 * and holds a column's sum. `rows` are only the end of the file. If they are not all of its data,
 * the sum is unknown, so a number over ten times its column's largest in `rows` counts as a sum.
 */
export function isUntimedTotal(rows: TextRow[], index: number, layout: CsvLayout): boolean {
  const { start } = layout;
  const filled = rows.filter((row) => !isEmpty(row));
  const profile = { ...layout.profile, timeColumn: filled[0].cells.findIndex(isTimeText) };
  if (!lacksTime(rows[index], profile)) return false;
  // A row of means may stand above or below the sums, and goes with them.
  const count =
    filled.findLastIndex((row) => row.offset < rows[index].offset && !lacksTime(row, profile)) + 1;
  const timed = filled.slice(0, count);
  if (
    filled.indexOf(rows[index]) - count > 2 ||
    count < (layout.profile.timeColumn < 0 ? 3 : 2) ||
    timed.some((row) => lacksTime(row, profile))
  )
    return false;
  const isFarAbove = ({ total, count, largest }: Column): boolean =>
    rows[0].offset > start && count > 0 && Math.abs(total) > 10 * largest;
  return filled
    .slice(count)
    .some(
      (row) =>
        lacksTime(row, profile) &&
        columnsOf(row, timed).some(
          (column) => isSum({ ...column, precision: Infinity }) || isFarAbove(column),
        ),
    );
}
