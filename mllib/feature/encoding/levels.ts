// Indexing and one-hot encoding. The levels of a column are its distinct values, as text.
import type { Column } from '../../../table/blocks.js';
import { categoryAt } from './categories.js';
import type { MatrixSlot } from './matrix-slot.js';

/** One cell as text, or null if it is missing. */
export function levelAt(column: Column, row: number): string | null {
  const category = categoryAt(column, row);
  return category === null ? null : String(category);
}

/** The number of rows of each level. Missing values are counted under null. */
export function countLevels(column: Column): Map<string | null, number> {
  const counts = new Map<string | null, number>();
  for (let row = 0; row < column.values.length; row++) {
    const level = levelAt(column, row);
    counts.set(level, (counts.get(level) ?? 0) + 1);
  }
  return counts;
}

/** A list may have a million levels, so its lookup table is built once and not for every block. */
const lookups = new WeakMap<readonly string[], Map<string | null, number>>();

/** Each row's position in `levels`. A missing or unseen value gets `levels.length`. */
export function levelIndices(column: Column, levels: readonly string[]): Float64Array {
  const lookup = lookups.get(levels) ?? new Map(levels.map((level, i) => [level, i]));
  lookups.set(levels, lookup);
  const indices = new Float64Array(column.values.length);
  for (let row = 0; row < indices.length; row++) {
    indices[row] = lookup.get(levelAt(column, row)) ?? levels.length;
  }
  return indices;
}

/** Whether `index` is a whole number from 0 to `levels - 1`. */
export function isLevelIndex(index: number, levels: number): boolean {
  return Number.isInteger(index) && index >= 0 && index < levels;
}

/**
 * Writes a 1 at each row's index, in a slot of `size` positions. An invalid index counts as
 * `levels`. A row whose index lies beyond the slot stays all zeros.
 */
export function writeOneHot(
  indices: Float64Array,
  levels: number,
  size: number,
  { matrix, width, offset }: MatrixSlot,
): void {
  for (let row = 0; row < indices.length; row++) {
    const position = isLevelIndex(indices[row], levels) ? indices[row] : levels;
    if (position < size) matrix[row * width + offset + position] = 1;
  }
}
