import { checkUsable, noRows, type Place, valuesAt } from '../pipeline/columns.js';
import type { Block } from '../table/block.js';
import type { Table } from '../table/table.js';

/** What is known of the values present at one position of a vector. */
export interface Statistics {
  count: number;
  mean: number;
  /** The sum of squared deviations from the mean. */
  squares: number;
  min: number;
  max: number;
}

interface Measured {
  rows: number;
  positions: Statistics[];
}

function measurePosition(values: Float64Array, first: number, place: Place): Statistics {
  const { width } = place;
  let count = 0;
  let sum = 0;
  let min = Infinity;
  let max = -Infinity;
  for (let at = first; at < values.length; at += width) {
    const value = values[at];
    if (Number.isNaN(value)) continue;
    count++;
    sum += value;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  if (count === 0) return { count, mean: 0, squares: 0, min, max };
  checkUsable(min, place.name);
  checkUsable(max, place.name);
  // A constant must have no spread at all, or scaling would blow its rounding error up.
  const mean = min === max ? min : sum / count;
  let squares = 0;
  for (let at = first; at < values.length; at += width) {
    const gap = values[at] - mean;
    if (!Number.isNaN(gap)) squares += gap * gap;
  }
  return { count, mean, squares, min, max };
}

function pool(a: Statistics, b: Statistics): Statistics {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const shift = (b.mean - a.mean) * (b.count / count);
  return {
    count,
    mean: a.mean + shift,
    squares: a.squares + b.squares + (b.mean - a.mean) * shift * a.count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

export function mergeMeasured(a: Measured, b: Measured): Measured {
  if (a.rows === 0 || b.rows === 0) return a.rows === 0 ? b : a;
  return { rows: a.rows + b.rows, positions: a.positions.map((x, i) => pool(x, b.positions[i])) };
}

export function measureBlock(block: Block, places: Place[]): Measured {
  const positions = places.flatMap((place) =>
    Array.from({ length: place.width }, (_, c) =>
      measurePosition(valuesAt(block, place), c, place),
    ),
  );
  return { rows: block.rows, positions };
}

/** Measures every position of these columns in one pass. It skips NaN and refuses infinities. */
export async function measure(owner: string, table: Table, places: Place[]): Promise<Statistics[]> {
  const { rows, positions } = await table.blocks.treeAggregate<Measured>(
    { rows: 0, positions: [] },
    (total, block) => mergeMeasured(total, measureBlock(block, places)),
    mergeMeasured,
  );
  if (rows === 0) throw noRows(owner);
  return positions;
}
