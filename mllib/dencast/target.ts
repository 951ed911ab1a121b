// Encodes a label column as numbers, and decodes predictions. Categories become one-hot vectors, so
// that the weighted average of a cluster's targets is its weighted vote.

import type { Column } from '../../table/blocks.js';
import type { Field } from '../../table/index.js';
import { notFinite } from '../core/numeric-columns.js';
import { addClasses, likeliestClasses } from '../feature/classes.js';

/** One value of a text label, or 0 or 1 for a boolean label. */
export type Category = string | number;

/** The label column's type, and how many numbers encode one of its values. */
export interface Target {
  type: 'number' | 'vector' | 'string' | 'boolean';
  width: number;
  /** The categories in ascending order. The list is empty for a numeric target. */
  categories: Category[];
}

/** Whether a column of this type is predicted by vote. */
export function isCategorical({ type }: { type: string }): boolean {
  return type === 'string' || type === 'boolean';
}

/**
 * Adds values to the set of categories. It refuses a missing value, and more than 256 categories.
 */
export function addCategories(
  seen: Set<Category>,
  values: Float64Array | (Category | null)[],
  name: string,
): void {
  for (const value of values) if (value === null || Number.isNaN(value)) throw notFinite(name);
  addClasses(seen, values, name);
}

/** Describes a label column, given the categories that were found in it. */
export function targetOf(field: Field, seen: Set<Category>): Target {
  const categories = [...seen].sort();
  if (field.type === 'vector') return { type: 'vector', width: field.size, categories };
  if (field.type === 'string' || field.type === 'boolean') {
    return { type: field.type, width: categories.length, categories };
  }
  return { type: 'number', width: 1, categories };
}

/** Returns a label column as `target.width` numbers for each row. */
export function encodeTargets(target: Target, { values }: Column): Float64Array {
  if (!isCategorical(target)) return values as Float64Array;
  const positions = new Map<unknown, number>(
    target.categories.map((category, position) => [category, position]),
  );
  const encoded = new Float64Array(values.length * target.width);
  for (let row = 0; row < values.length; row++)
    encoded[row * target.width + (positions.get(values[row]) ?? 0)] = 1;
  return encoded;
}

/**
 * Turns predicted numbers into a column of the label's type. The first category wins a tied vote.
 */
export function decodeTargets({ type, width, categories }: Target, values: Float64Array): Column {
  if (type === 'number') return { type, values };
  if (type === 'vector') return { type, size: width, values };
  return likeliestClasses({ type, values: categories }, values);
}

/** Returns the schema field of the prediction column. */
export function targetField({ type, width }: Target, name: string): Field {
  return type === 'vector' ? { name, type, size: width } : { name, type };
}
