// Finds the type of a column that several Parquet or Arrow files store, each in its own way.
import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import { describeType, type Field, findColumn, withCommonStoredType } from '../../column/schema.js';
import { isJson } from '../../column/stored-type.js';
import { missingListNote, noValuesNote } from '../../inference/column-specs.js';
import type { ReadContext } from './scan.js';

/** What one file, or a part of one, shows of a column. */
export interface FoundColumn {
  /** The type that this file alone would give it. */
  field: Field;
  /** What it holds, if that is known: no value, numbers too long for a double, or lists of numbers. */
  content?: 'nothing' | 'long numbers' | 'lists';
  /** Whether a column of vectors has a null list or a list of nulls. */
  hasMissingList?: boolean;
}

type Part = FoundColumn & { path: string };

/**
 * Returns the type that fits all parts, ignoring those with no value. Numbers beside long numbers,
 * and lists of several sizes, become text.
 */
function commonField(parts: Part[]): Field {
  const filled = parts.filter(({ content }) => content !== 'nothing');
  const typed = parts.filter(({ field }) => field.stored?.kind !== 'null');
  const counted = filled.length > 0 ? filled : [typed[0] ?? parts[0]];
  const [first] = counted;
  const field = withCommonStoredType(counted.map((part) => part.field));
  const other = counted.find((part) => describeType(part.field) !== describeType(field));
  if (!other) return field;
  const allNumbers = counted.every(
    ({ field, content }) => field.type === 'number' || content === 'long numbers',
  );
  if (allNumbers || counted.every(({ content }) => content === 'lists'))
    return { name: field.name, type: 'string', stored: field.stored };
  throw new DataError(
    `${other.path} has ${describeType(other.field)} in the column ${quoted(other.field.name)}, ` +
      `but ${first.path} has ${describeType(first.field)}. Choose one with --types.`,
  );
}

/** Returns how to read a column. It keeps its stored type unless the user declared another table type. */
export function commonSpec(
  name: string,
  parts: Part[],
  declared: Field | undefined,
  { settings, note }: ReadContext,
): ColumnSpec {
  const isAllJson = parts.every(
    ({ field, content }) => content === 'nothing' || isJson(field.stored),
  );
  const wanted =
    declared ??
    (settings.nested && isAllJson && parts.some(({ field }) => isJson(field.stored))
      ? { name, type: 'json' as const }
      : undefined);
  const keepsStored = (field: Field): boolean =>
    field.type === 'json'
      ? isAllJson
      : parts.every((part) => part.content === 'nothing' || part.field.type === field.type);
  const filled = parts.filter(
    ({ field, content }) => content !== 'nothing' || field.type === wanted?.type,
  );
  const { stored } =
    filled.length > 0
      ? withCommonStoredType(filled.map(({ field }) => field))
      : { stored: undefined };
  const field = wanted
    ? { ...wanted, stored: keepsStored(wanted) && stored?.kind !== 'null' ? stored : undefined }
    : { ...commonField(parts), name };
  if (field.stored?.kind === 'null') note(noValuesNote(name));
  if (field.type === 'vector' && !declared && parts.some((part) => part.hasMissingList))
    note(missingListNote(name));
  return {
    field,
    decimal: settings.decimal,
    order: settings.dateOrder,
    verbatim: true,
    isDeclared: declared !== undefined,
  };
}

/** Reports a column that cannot be read. That is an error if the options say that it is wanted. */
export function leaveOut(
  path: string,
  name: string,
  reason: string,
  { settings: { schema, strict }, note }: ReadContext,
): void {
  const isWanted = schema
    ? findColumn(
        Object.keys(schema).map((name) => ({ name })),
        name,
      ) >= 0
    : strict;
  const column = `${path}: the column ${quoted(name)}`;
  if (isWanted)
    throw new DataError(
      `${column} cannot be read. ${reason} Name only the other columns in --schema.`,
    );
  if (!schema) note(`${column} was left out. ${reason}`);
}
