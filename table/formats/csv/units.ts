// Recognises the row of units that many exports put under their header.

import { spelledDateOrder } from '../../time/parse.js';
import { filledCells } from './row-profile.js';
import type { TextRow } from './scanner.js';

const UNIT = new RegExp(
  `^(${[
    /\[.*\]|\(.*\)|.*[%°/²³$€£].*|-+/,
    /[kmgµ]?(wh?|v|a|m|g|s|pa|j|hz|l)|[km]?va(rh?)?|hpa|m?bar|[cfkh]|deg\w*( [cf])?|min|pp[mb]/,
    /pcs|eur|usd|units?|utc|[ymdhs]{2,4}([-:. ][ymdhs]{2,4})+/,
  ]
    .map(({ source }) => source)
    .join('|')})$`,
  'i',
);

/** Whether a cell looks like a unit, or like the pattern of a date, which stands in for one. */
export const isUnit = (cell: string): boolean =>
  cell.length < 30 && (UNIT.test(cell) || spelledDateOrder(cell) !== undefined);

/** Whether a row has nothing but dashes. */
export const isUnderline = (row: TextRow): boolean =>
  filledCells(row).length > 0 && filledCells(row).every((cell) => /^-+$/.test(cell));

/** Whether at least half of a row's cells are units. Dashes alone are missing values, not units. */
export function isMostlyUnits(row: TextRow): boolean {
  const filled = filledCells(row);
  const units = filled.filter(isUnit);
  return units.some((cell) => cell[0] !== '-') && units.length >= filled.length / 2;
}
