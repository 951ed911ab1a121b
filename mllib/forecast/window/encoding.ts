// Imputing, one-hot encoding and scaling in one pass, because a backtest does it for every window.
import type { Block, Column } from '../../table/block.js';
import { FIRST_INPUT } from '../history/rows.js';

/** What a window holds of one feature. `levels` is for text, and the rest for numbers. */
export interface Extent {
  levels: string[];
  count: number;
  sum: number;
  min: number;
  max: number;
}

function extentOf(column: Column): Extent {
  const extent: Extent = { levels: [], count: 0, sum: 0, min: Infinity, max: -Infinity };
  if (column.type === 'string') {
    return { ...extent, levels: [...new Set(column.values)].filter((text) => text !== null) };
  }
  for (let row = 0; row < column.values.length; row++) {
    const value = column.values[row];
    if (Number.isNaN(value)) continue;
    extent.count++;
    extent.sum += value;
    if (value < extent.min) extent.min = value;
    if (value > extent.max) extent.max = value;
  }
  return extent;
}

export const extentsOf = (block: Block): Extent[] => block.columns.slice(FIRST_INPUT).map(extentOf);

export function mergeExtents(left: Extent[], right: Extent[]): Extent[] {
  return left.map((a, i) => ({
    levels: [...new Set([...a.levels, ...right[i].levels])],
    count: a.count + right[i].count,
    sum: a.sum + right[i].sum,
    min: Math.min(a.min, right[i].min),
    max: Math.max(a.max, right[i].max),
  }));
}

const widthOf = ({ levels }: Extent): number => Math.max(1, levels.length);

export const encodedWidth = (extents: Extent[]): number =>
  extents.reduce((sum, extent) => sum + widthOf(extent), 0);

/**
 * The features as vectors that lie in [0, 1] for the window's own rows. A missing number takes the
 * window's mean. A constant number, and a missing or unseen text, give zeros.
 */
export function encode(block: Block, extents: Extent[]): Float64Array {
  const width = encodedWidth(extents);
  const vectors = new Float64Array(block.rows * width);
  let offset = 0;
  for (const [i, extent] of extents.entries()) {
    const column = block.columns[FIRST_INPUT + i];
    const { levels, count, sum, min, max } = extent;
    if (column.type === 'string') {
      const places = new Map<string | null, number>(levels.toSorted().map((text, j) => [text, j]));
      for (const [row, text] of column.values.entries()) {
        const place = places.get(text);
        if (place !== undefined) vectors[row * width + offset + place] = 1;
      }
    } else if (max > min) {
      for (let row = 0; row < block.rows; row++) {
        const value = Number.isNaN(column.values[row]) ? sum / count : column.values[row];
        vectors[row * width + offset] = (value - min) / (max - min);
      }
    }
    offset += widthOf(extent);
  }
  return vectors;
}
