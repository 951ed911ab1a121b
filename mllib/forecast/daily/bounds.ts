// The user's --min and --max, for each row to forecast.
import { DataError, shortNumber } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import { subjectOf } from '../fleet/prepare.js';
import { timeText } from '../history/calendar.js';
import { numbersAt, seriesOf, TIME } from '../history/rows.js';
import { spansBySeries } from '../series/series.js';

/** A bound is a number, or the position of a carried column. */
export type Bound = { value: number } | { column: number };

/**
 * The bound of every row of a sorted block. Where a column is empty, its series' latest earlier
 * value holds, or else its next one, or else `none`.
 */
export function boundsOf(block: Block, bound: Bound, none: number): Float64Array {
  if ('value' in bound) return new Float64Array(block.rows).fill(bound.value);
  const values = numbersAt(block, bound.column).slice();
  for (const { start, end } of spansBySeries(block).values()) {
    let known = values.subarray(start, end).find((value) => !Number.isNaN(value)) ?? none;
    for (let row = start; row < end; row++) {
      if (Number.isNaN(values[row])) values[row] = known;
      else known = values[row];
    }
  }
  return values;
}

/** Keeps each row of the outputs within its bounds, in place. */
export function applyBounds(
  outputs: Float64Array[],
  rows: Block,
  mins: Float64Array,
  maxes: Float64Array,
): void {
  const crossed = mins.findIndex((min, row) => min > maxes[row]);
  if (crossed >= 0) {
    throw new DataError(
      `${subjectOf('The min', seriesOf(rows)[crossed])} is ${shortNumber(mins[crossed])} at ` +
        `${timeText(numbersAt(rows, TIME)[crossed])}, above its max of ${shortNumber(maxes[crossed])}.`,
    );
  }
  for (const values of outputs)
    values.set(values.map((value, row) => Math.max(mins[row], Math.min(maxes[row], value))));
}
