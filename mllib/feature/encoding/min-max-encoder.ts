// Mean imputing, one-hot encoding and min-max scaling of many columns at once. The pipeline stages
// take a job each to fit; this takes one pass, for callers such as a backtest that fit very often.

import type { Column } from '../../../table/blocks.js';
import { realSpread } from '../../linalg/spread.js';
import { countLevels, levelIndices, writeOneHot } from './levels.js';
import { writeNumbers } from './numbers.js';
import { type ColumnTotals, mergeTotals, totalsOf } from './statistics.js';

/** What the encoder learns of one feature: the sorted levels of text, or the totals of numbers. */
export interface FeatureSummary extends ColumnTotals {
  levels: string[];
}

/** Summarises one block's column of text or of single numbers. */
export function summarizeFeature(column: Column): FeatureSummary {
  if (column.type !== 'string') return { levels: [], ...totalsOf(column.values) };
  const levels = [...countLevels(column).keys()].filter((level) => level !== null).sort();
  return { levels, ...totalsOf(new Float64Array(0)) };
}

/** Merges the summaries of two sets of rows, feature by feature. */
export function mergeFeatureSummaries(
  left: FeatureSummary[],
  right: FeatureSummary[],
): FeatureSummary[] {
  return left.map((a, i) => ({
    levels: [...new Set([...a.levels, ...right[i].levels])].sort(),
    ...mergeTotals(a, right[i]),
  }));
}

const slotSize = ({ levels }: FeatureSummary): number => Math.max(1, levels.length);

/** The length of an encoded vector: one position for each number, and one for each level. */
export function encodedWidth(summaries: FeatureSummary[]): number {
  return summaries.reduce((sum, summary) => sum + slotSize(summary), 0);
}

/**
 * Encodes columns as a row-major matrix, whose values lie in [0, 1] for the summarised rows. A
 * missing number takes the mean. A constant number, and a missing or unseen text, give zeros.
 */
export function encodeMinMax(
  columns: readonly Column[],
  rows: number,
  summaries: FeatureSummary[],
): Float64Array {
  const width = encodedWidth(summaries);
  const matrix = new Float64Array(rows * width);
  let offset = 0;
  for (const [i, summary] of summaries.entries()) {
    const column = columns[i];
    const { levels, count, sum, min, max } = summary;
    const slot = { matrix, width, offset };
    if (column.type === 'string') {
      writeOneHot(levelIndices(column, levels), levels.length, levels.length, slot);
    } else {
      const scaling = { surrogate: sum / count, origin: min, unit: realSpread(max - min, max) };
      writeNumbers(column.values, { ...scaling, low: -Infinity, high: Infinity }, slot);
    }
    offset += slotSize(summary);
  }
  return matrix;
}
