import { inspect } from 'node:util';
import { DataError } from './errors.js';
import { checkRow, isVector } from './rows.js';
import type { Field, Schema } from './schema.js';

/** The columns met so far, in order. null stands for one that has had only missing values. */
export type SeenFields = Map<string, Field | null>;

function fieldFor(name: string, value: unknown): Field | null {
  if (value === null || value === undefined || Number.isNaN(value)) return null;
  const type = typeof value;
  if (type === 'number' || type === 'string' || type === 'boolean') return { name, type };
  if (value instanceof Date) return { name, type: 'time' };
  if (isVector(value)) return { name, type: 'vector', size: value.length };
  throw new DataError(
    `The column "${name}" cannot hold ${inspect(value, { depth: 0 })}. ` +
      'Convert it to a number, string, boolean, Date or array of numbers.',
  );
}

/** What a column holds, in words. */
export const kindOf = (field: Field): string =>
  field.type === 'vector' ? `vectors of ${field.size} numbers` : `${field.type}s`;

function note(seen: SeenFields, name: string, field: Field | null): void {
  const before = seen.get(name);
  if (!before) seen.set(name, field);
  else if (field && kindOf(field) !== kindOf(before)) {
    throw new DataError(
      `The column "${name}" mixes ${kindOf(before)} and ${kindOf(field)}. Convert it to one type.`,
    );
  }
}

/** The columns of some row objects. */
export function seeRows(rows: Iterable<unknown>): SeenFields {
  const seen: SeenFields = new Map();
  for (const row of rows) {
    checkRow(row);
    for (const name of Object.keys(row)) {
      if (seen.get(name)?.type !== typeof row[name]) note(seen, name, fieldFor(name, row[name]));
    }
  }
  return seen;
}

/** The schema that fits every partition. A column with no value at all holds numbers. */
export function schemaOf(parts: SeenFields[]): Schema {
  const seen: SeenFields = new Map();
  for (const part of parts) for (const [name, field] of part) note(seen, name, field);
  return [...seen].map(([name, field]) => field ?? { name, type: 'number' });
}
