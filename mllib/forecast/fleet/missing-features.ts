// Rows to forecast that lack a feature get a model that never had it.

import type { Block, Column } from '../../../table/blocks.js';
import { HOUR } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { clockHourOf } from '../history/calendar.js';
import { FIRST_FEATURE, numbersAt, TIME } from '../history/rows.js';
import { spansBySeries } from '../series/series.js';
import { indices, interpolator, pick } from '../statistics/descriptive.js';

/** Each set of missing features costs a fit, so the rarest sets share one that lacks them all. */
const MAX_PATTERNS = 5;
/** The longest hole in a feature that is bridged. Weather comes in steps of up to three hours. */
const MAX_HOLE = 3 * HOUR;

/** Rows that are forecast without the same features. */
export interface MissingPattern {
  /** The positions of those features among all features. */
  missing: number[];
  rows: number[];
}

const isMissing = ({ values }: Column, row: number): boolean =>
  values[row] === null || Number.isNaN(values[row]);

/** Groups a block's rows by the features that they lack. */
export function missingPatterns(block: Block): MissingPattern[] {
  const features = block.columns.slice(FIRST_FEATURE);
  const missingAt = (row: number): number[] =>
    indices(0, features.length).filter((f) => isMissing(features[f], row));
  const patterns = [...groupRows(block.rows, (row) => missingAt(row).join()).values()]
    .map((rows) => ({ missing: missingAt(rows[0]), rows }))
    .sort((a, b) => b.rows.length - a.rows.length);
  if (patterns.length <= MAX_PATTERNS) return patterns;
  const rare = patterns.splice(MAX_PATTERNS - 1);
  const missing = [...new Set(rare.flatMap((pattern) => pattern.missing))];
  return [...patterns, { missing, rows: rare.flatMap(({ rows }) => rows).sort((a, b) => a - b) }];
}

/** The block without these features. If none is left, the hour of the day becomes the feature. */
export function withoutFeatures(block: Block, missing: number[]): Block {
  const columns = block.columns.filter((_, c) => !missing.includes(c - FIRST_FEATURE));
  if (columns.length === FIRST_FEATURE) {
    columns.push({ type: 'number', values: numbersAt(block, TIME).map(clockHourOf) });
  }
  return { rows: block.rows, columns };
}

function bridge(column: Column, times: Float64Array, start: number, end: number): void {
  const known = indices(start, end).filter((row) => !isMissing(column, row));
  const placeAt = interpolator(pick(times, known), [...known.keys()], MAX_HOLE);
  const { type, values } = column;
  for (let row = start; row < end; row++) {
    const place = isMissing(column, row) ? placeAt(times[row]) : Number.NaN;
    const [before, after] = [known[Math.floor(place)], known[Math.ceil(place)]];
    if (before === undefined) continue;
    if (type !== 'number') values[row] = values[before];
    else values[row] = values[before] + (place % 1) * (values[after] - values[before]);
  }
}

/** Interpolates short holes in the features of a sorted block, in place. */
export function bridgeHoles(block: Block): void {
  const times = numbersAt(block, TIME);
  for (const { start, end } of spansBySeries(block).values()) {
    for (const column of block.columns.slice(FIRST_FEATURE)) {
      bridge(column, times, start, end);
    }
  }
}
