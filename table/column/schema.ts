import { isDeepStrictEqual } from 'node:util';
import { closest } from 'fastest-levenshtein';
import { DataError, quoted, UsageError } from '../../rdd/internal/common.js';
import { commonStoredType, leavesOf, needsRemainderKey, type StoredType } from './stored-type.js';

/** The types of a column that holds one value in each row. */
export type ScalarType = 'number' | 'string' | 'boolean' | 'time';

/** A column's name and type. Every row of a vector column holds `size` numbers. */
export type Field = (
  | { readonly name: string; readonly type: ScalarType | 'json' }
  | { readonly name: string; readonly type: 'vector'; readonly size: number }
) & {
  /** @internal How a file stored the column. A plan's schema has it, and a table's does not. */
  readonly stored?: StoredType;
};

/** A column's type as a user states it. */
export type DeclaredType = ScalarType | 'json' | { vector: number };

/** Makes the field of a stated type. */
export const declaredField = (name: string, type: DeclaredType): Field =>
  typeof type === 'string' ? { name, type } : { name, type: 'vector', size: type.vector };

/** Checks a schema that a user has stated as a list of fields, or as types by name. */
export const fieldsOf = (given: Schema | Readonly<Record<string, DeclaredType>>): Schema =>
  checkedSchema(
    Array.isArray(given)
      ? publicSchema(given)
      : Object.entries(given).map(([name, type]) => declaredField(name, type)),
  );

/** Whether a field's columns hold text, as those of JSON values do too. */
export const holdsText = ({ type }: Field): boolean => type === 'string' || type === 'json';

/** Whether a function sees a column's JSON as values, or null in a column that has no value at all. */
export const isParsed = (field: Field): boolean =>
  field.type === 'json' || field.stored?.kind === 'null';

/** Returns the first field, with a stored type that holds the values of all. */
export function withCommonStoredType(fields: readonly Field[]): Field {
  checkSameUnit(fields);
  // What a model has noted on its column, such as its classes, holds only if all agree on it.
  const shared = Object.entries(fields[0]).filter(
    ([key, value]) =>
      ['name', 'type', 'size'].includes(key) ||
      fields.every((field) => isDeepStrictEqual(Reflect.get(field, key), value)),
  );
  const common = fields.map((field) => field.stored).reduce(commonStoredType);
  const hasRemainders =
    fields.every(({ type }) => type === 'number') &&
    fields.some(({ stored }) => needsRemainderKey(stored));
  const stored = common ?? (hasRemainders ? { kind: 'mixed number' } : undefined);
  return { ...(Object.fromEntries(shared) as Field), stored };
}

/** Refuses to combine durations, which are read as plain counts, that count different units. */
export function checkSameUnit(fields: readonly Field[]): void {
  const units = new Map<string, string>();
  for (const [path, leaf] of fields.flatMap(({ stored }) => leavesOf(stored))) {
    if (leaf.kind !== 'integer' || leaf.digits === undefined) continue;
    const unit = ['s', 'ms', 'µs', 'ns'][leaf.digits / 3];
    if ((units.get(path) ?? unit) !== unit) {
      throw new DataError(
        `The column ${quoted(fields[0].name)} holds durations in both ${units.get(path)} and ${unit}. ` +
          'Read each on its own, and scale them to one unit with withColumn.',
      );
    }
    units.set(path, unit);
  }
}

/** The warnings on columns that Parquet and Arrow cannot store as they were read. */
export const typeWarnings = (schema: Schema): string[] =>
  schema.flatMap(({ name, stored }) => {
    if (stored?.kind === 'other')
      return `The column ${quoted(name)} was stored as ${stored.name}, and is written as JSON.`;
    if (stored?.kind !== 'mixed number') return [];
    return (
      `The column ${quoted(name)} mixes doubles with long decimals, which are written as their nearest doubles. ` +
      'CSV and JSON Lines keep every digit.'
    );
  });

/** Returns the schema that users see. */
export const publicSchema = (schema: Schema): Schema =>
  Object.freeze(
    openSchemas.has(schema) ? [] : schema.map(({ stored: _, ...field }) => Object.freeze(field)),
  );

/** A table's columns, in order. */
export type Schema = readonly Field[];

const TYPES = ['number', 'string', 'boolean', 'time', 'vector', 'json'];
const NAMES_LISTED = 20;

const normalizeName = (name: string): string =>
  name.normalize('NFKC').replace(/\s+/g, '').toLowerCase();

const positions = new WeakMap<object, Map<string, number>>();

const openSchemas = new WeakSet<object>();

/** Whether a schema is one that `openSchema` made. */
export const isOpen = (schema: Schema): boolean => openSchemas.has(schema);

/** Makes the schema of a table with no rows and unknown columns. It gains each column that is asked for. */
export function openSchema(): Schema {
  const schema: Field[] = [];
  openSchemas.add(schema);
  return schema;
}

/** A table's schema is frozen and gets an index, so that naming each of its columns takes linear time. */
function exactIndex(schema: readonly { name: string }[], name: string): number {
  if (!Object.isFrozen(schema)) return schema.findIndex((field) => field.name === name);
  let byName = positions.get(schema);
  if (!byName) {
    byName = new Map(schema.map((field, index) => [field.name, index] as const).reverse());
    positions.set(schema, byName);
  }
  return byName.get(name) ?? -1;
}

/**
 * Returns the position of a column, or -1. An exact match wins; otherwise letter case and spaces
 * are ignored, and a name that then matches several columns is a UsageError.
 */
export function findColumn(schema: readonly { name: string }[], name: string): number {
  const exact = exactIndex(schema, name);
  if (exact >= 0) return exact;
  if (openSchemas.has(schema))
    return (schema as Field[]).push({ name, type: 'number', stored: { kind: 'null' } }) - 1;
  const wanted = normalizeName(name);
  const near = schema.filter((field) => normalizeName(field.name) === wanted);
  if (near.length > 1) {
    const names = near.map((field) => `"${field.name}"`).join(' or ');
    throw new UsageError(`The column "${name}" could be ${names}. Spell it exactly.`);
  }
  return schema.indexOf(near[0]);
}

/** Like `findColumn`, but an unknown name is a UsageError that suggests the nearest one. */
export function columnIndex(schema: readonly { name: string }[], name: string): number {
  if (typeof name !== 'string') {
    throw new UsageError(`A column name must be a string, not ${JSON.stringify(name)}.`);
  }
  const index = findColumn(schema, name);
  if (index >= 0) return index;
  if (schema.length === 0)
    throw new UsageError(`There is no column "${name}": the table has none.`);
  const names = schema.map((field) => field.name);
  const normalized = names.map(normalizeName);
  const nearest = names[normalized.indexOf(closest(normalizeName(name), normalized))];
  const rest = names.length > NAMES_LISTED ? ` and ${names.length - NAMES_LISTED} more` : '';
  throw new UsageError(
    `There is no column "${name}". Did you mean "${nearest}"? ` +
      `The columns are ${names.slice(0, NAMES_LISTED).join(', ')}${rest}.`,
  );
}

/** Validates a schema's names, types and vector sizes, and returns a frozen copy. */
export function checkedSchema(schema: Schema): Schema {
  if (openSchemas.has(schema)) return schema;
  const seen = new Set<string>();
  for (const field of schema) {
    if (typeof field.name !== 'string') throw new UsageError('Every column needs a name.');
    if (seen.has(field.name)) {
      throw new UsageError(`Two columns would be named "${field.name}". Rename or drop one.`);
    }
    seen.add(field.name);
    if (!TYPES.includes(field.type)) {
      throw new UsageError(
        `The column "${field.name}" has the unknown type "${field.type}". Use ${TYPES.join(', ')}.`,
      );
    }
    if (field.type === 'vector' && !(Number.isInteger(field.size) && field.size >= 0)) {
      throw new UsageError(`The vector column "${field.name}" needs a size: a whole number.`);
    }
  }
  return Object.freeze(schema.map((field) => Object.freeze({ ...field })));
}

/** Replaces the field of exactly that name, or else appends it. Returns the field's position too. */
export function withField(schema: Schema, field: Field): { schema: Schema; target: number } {
  const found = schema.findIndex(({ name }) => name === field.name);
  const target = found < 0 ? schema.length : found;
  return { schema: checkedSchema(schema.toSpliced(target, 1, field)), target };
}

/** Describes a column's type for a message, such as "numbers" or "vectors of 3 numbers". */
export const describeType = (field: Field): string =>
  field.type === 'vector'
    ? `vectors of ${field.size} numbers`
    : field.type === 'json'
      ? 'JSON values'
      : `${field.type}s`;
