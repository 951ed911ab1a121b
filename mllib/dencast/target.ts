// A label column as numbers, and back. Categories become one-hot vectors, so that the weighted
// average of a cluster's targets is its weighted vote.
import { notFinite } from '../pipeline/columns.js';
import type { Column } from '../table/block.js';
import { DataError } from '../table/errors.js';
import type { Field } from '../table/schema.js';

const MOST_CATEGORIES = 256;

export type Category = string | number;

export interface Target {
  type: 'number' | 'vector' | 'string' | 'boolean';
  width: number;
  /** In ascending order. Empty for numbers. */
  categories: Category[];
}

export function isCategorical({ type }: { type: string }): boolean {
  return type === 'string' || type === 'boolean';
}

export function noteCategories(
  seen: Set<Category>,
  values: Iterable<Category | null>,
  name: string,
): void {
  for (const value of values) {
    if (value === null || Number.isNaN(value)) throw notFinite(name);
    if (seen.add(value).size <= MOST_CATEGORIES) continue;
    throw new DataError(
      `The column "${name}" has more than ${MOST_CATEGORIES} categories. Merge the rare ones, or ` +
        'read it as numbers.',
    );
  }
}

export function targetOf(field: Field, seen: Set<Category>): Target {
  const categories = [...seen].sort();
  if (field.type === 'vector') return { type: 'vector', width: field.size, categories };
  if (field.type === 'string' || field.type === 'boolean') {
    return { type: field.type, width: categories.length, categories };
  }
  return { type: 'number', width: 1, categories };
}

export function encodeTargets(target: Target, { values }: Column): Float64Array {
  if (!isCategorical(target)) return values as Float64Array;
  const places = new Map<unknown, number>(
    target.categories.map((category, place) => [category, place]),
  );
  const encoded = new Float64Array(values.length * target.width);
  for (let row = 0; row < values.length; row++)
    encoded[row * target.width + (places.get(values[row]) ?? 0)] = 1;
  return encoded;
}

/** The first category wins a tied vote. */
export function decodeTargets({ type, width, categories }: Target, values: Float64Array): Column {
  if (type === 'number') return { type, values };
  if (type === 'vector') return { type, size: width, values };
  const winners = Array.from({ length: values.length / width }, (_, row) => {
    const votes = values.subarray(row * width, (row + 1) * width);
    return categories[votes.indexOf(Math.max(...votes))];
  });
  if (type === 'string') return { type, values: winners as string[] };
  return { type, values: Float64Array.from(winners as number[]) };
}

export function targetField({ type, width }: Target, name: string): Field {
  return type === 'vector' ? { name, type, size: width } : { name, type };
}
