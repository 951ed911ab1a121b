// Tells a table's first row from the titles above it, and a header from data.
import type { Missing } from '../cells/missing.js';
import { isValue } from '../cells/tally.js';
import type { TextRow } from './scanner.js';
import { filledCells, fitOf, isEmpty, isRemark, type Shape } from './shape.js';

/** The position of a table's first row, and whether that names the columns. */
export interface Top {
  index: number;
  named: boolean;
}

const UNIT = new RegExp(
  `^(${[
    /\[.*\]|\(.*\)|.*[%°/²³$€£].*|-+/,
    /[kmgµ]?(wh?|v|a|m|g|s|pa|j|hz|l)|hpa|m?bar|[cfkh]|deg\w*|min|pp[mb]|pcs|eur|usd|units?/,
    /utc|[ymdhs]{2,4}([-:. ][ymdhs]{2,4})+/,
  ]
    .map(({ source }) => source)
    .join('|')})$`,
  'i',
);

/** Whether the row under a header gives units, or underlines it. */
export function isUnits(row: TextRow, shape: Shape, missing: Missing): boolean {
  const { values, texts } = fitOf(row, shape, missing);
  if (values > 0 || texts === 0) return false;
  const filled = filledCells(row);
  const units = filled.filter((cell) => cell.length < 30 && UNIT.test(cell));
  // Dashes beside a name are missing values.
  const dashes = units.every((cell) => cell[0] === '-');
  return units.length >= (dashes ? filled.length : filled.length / 2);
}

function isSurelyData(row: TextRow, shape: Shape, missing: Missing): boolean {
  const { values, texts } = fitOf(row, shape, missing);
  const whole = row.cells.length >= shape.used && filledCells(row).length * 2 >= shape.used;
  return values > 0 && texts === 0 && whole && !isRemark(row);
}

/** However odd such a row is, it is no title: reading will say what is wrong with it. */
function mayBeData(row: TextRow, shape: Shape, missing: Missing): boolean {
  if (isEmpty(row) || isRemark(row)) return false;
  const present = filledCells(row).filter((cell) => !missing.has(cell));
  return present.length === 0 || isValue(present[0]) || fitOf(row, shape, missing).values > 0;
}

function isWide(row: TextRow, { used }: Shape): boolean {
  const filled = filledCells(row).length;
  // pandas leaves the name of its index empty.
  return filled * 2 > used || (row.cells[0] === '' && filled > 0 && filled === used - 1);
}

/** How many distinct names a row gives, or 0 if it cannot be the header. */
function namesIn(row: TextRow, shape: Shape, missing: Missing): number {
  if (!isWide(row, shape) || /^sep=/i.test(row.cells[0])) return 0;
  const filled = filledCells(row);
  const names = filled.filter((cell) => !isValue(cell) && !missing.has(cell));
  const unlikeData = names.length === filled.length || fitOf(row, shape, missing).texts > 0;
  return unlikeData ? new Set(names).size : 0;
}

/** The position of the header among the rows above the first that is surely data, or -1. */
function headerAmong(above: TextRow[], shape: Shape, missing: Missing): number {
  let best = { index: -1, names: 0 };
  let gap = false;
  for (const [index, row] of above.entries()) {
    gap ||= isEmpty(row);
    // A comment is the header only if it fits, right above the data, as NumPy writes it.
    const fits = row.cells.length === shape.valued.length && above.slice(index + 1).every(isEmpty);
    const names = isRemark(row) && !fits ? 0 : namesIn(row, shape, missing);
    // Of two equal rows the upper is the header, unless an empty row sets it apart as a title.
    if (names > best.names || (names > 0 && names === best.names && gap)) {
      best = { index, names };
      gap = false;
    }
  }
  return best.index;
}

/** Finds the top of the table. With `noTitles`, it is the first row that is not empty. */
export function findTop(rows: TextRow[], shape: Shape, missing: Missing, noTitles: boolean): Top {
  const first = rows.findIndex((row) => !isEmpty(row));
  if (!shape.valued.includes(true)) {
    // Where all is text, only its width tells the header from a title.
    const spans = (row: TextRow): boolean =>
      row.cells.length >= (isRemark(row) ? shape.valued.length : shape.used);
    const wide = rows.findIndex((row) => isWide(row, shape) && spans(row));
    return { index: noTitles ? first : Math.max(first, wide), named: true };
  }
  if (noTitles) return { index: first, named: namesIn(rows[first], shape, missing) > 0 };
  const data = rows.findIndex((row) => isSurelyData(row, shape, missing));
  const above = data < 0 ? rows : rows.slice(0, data);
  const header = headerAmong(above, shape, missing);
  if (header >= 0) return { index: header, named: true };
  const odd = above.findIndex((row) => mayBeData(row, shape, missing));
  return { index: odd >= 0 ? odd : Math.max(first, data), named: false };
}
