// Infers a schema from row objects, for `Table.fromRdd`.
import { inspect } from 'node:util';
import { DataError } from '../../rdd/internal/common.js';
import { checkRow, isVector } from '../column/rows.js';
import { describeType, type Field, type Schema } from '../column/schema.js';

/** The columns found so far, in order. A column with only missing values maps to null. */
type InferredFields = Map<string, Field | null>;

/**
 * Stands for a column that has had only NaN. Any later value decides its type, else it is numbers.
 */
const NAN: Field = { name: '', type: 'number', stored: { kind: 'null' } };

function fieldFor(name: string, value: unknown): Field | null {
  if (value === null || value === undefined) return null;
  if (Number.isNaN(value)) return NAN;
  const type = typeof value;
  if (type === 'number' || type === 'string' || type === 'boolean') return { name, type };
  if (value instanceof Date) return { name, type: 'time' };
  if (isVector(value)) return { name, type: 'vector', size: value.length };
  throw new DataError(
    `The column "${name}" cannot hold ${inspect(value, { depth: 0 })}. ` +
      "Convert it to a number, string, boolean, Date or array of numbers, or give it the type 'json' in a schema.",
  );
}

function addField(fields: InferredFields, name: string, field: Field | null): void {
  const before = fields.get(name);
  if (!before || before.stored) fields.set(name, field ?? before ?? null);
  else if (field && !field.stored && describeType(field) !== describeType(before)) {
    throw new DataError(
      `The column "${name}" mixes ${describeType(before)} and ${describeType(field)}. Convert it to one type.`,
    );
  }
}

/** Finds the columns of one partition, and counts its rows. A column of mixed types is a DataError. */
export function inferFields(rows: Iterable<unknown>): { fields: InferredFields; rows: number } {
  const fields: InferredFields = new Map();
  let count = 0;
  for (const row of rows) {
    count++;
    checkRow(row);
    for (const name of Object.keys(row)) {
      const known = fields.get(name);
      if (known?.type !== typeof row[name] || known.stored)
        addField(fields, name, fieldFor(name, row[name]));
    }
  }
  return { fields, rows: count };
}

/** Merges the partitions' columns into a schema. */
export function mergeInferredFields(parts: { fields: InferredFields }[]): Schema {
  const fields: InferredFields = new Map();
  for (const part of parts) for (const [name, field] of part.fields) addField(fields, name, field);
  return [...fields].map(([name, field]) =>
    !field ? { ...NAN, name } : field.stored ? { name, type: 'number' } : field,
  );
}
