// What Parquet's types mean for a table.

import type { SchemaElement, SchemaTree } from 'hyparquet';
import { isListLike, isMapLike } from 'hyparquet/src/schema.js';
import type { ScalarType } from '../../column/schema.js';
import type { StoredType } from '../../column/stored-type.js';
import type { Conversion } from '../../kernels/pages.js';

const UNITS_IN_MILLISECOND: Record<string, number | undefined> = {
  MILLIS: 1,
  MICROS: 1e3,
  NANOS: 1e6,
};
const SIZES = { BOOLEAN: 1 / 8, INT32: 4, INT64: 8, INT96: 12, FLOAT: 4, DOUBLE: 8 };
/** The highest power of ten that a double holds exactly. */
const MAX_EXACT_SCALE = 22;

/** No decimal has more digits after its point. A damaged footer could claim billions. */
const MAX_SCALE = 1000;

/** A value's logical type, or else the older converted type, or else the empty string. */
export const annotationOf = ({ logical_type, converted_type }: SchemaElement): string =>
  (converted_type === 'INTERVAL' ? undefined : logical_type?.type) ?? converted_type ?? '';

function unitsOf(element: SchemaElement, type: 'TIME' | 'TIMESTAMP'): number {
  const { logical_type: logical, converted_type: converted = '' } = element;
  const unit = logical?.type === type ? logical.unit : converted.replace(`${type}_`, '');
  return UNITS_IN_MILLISECOND[unit] ?? 0;
}

/** For a time of day, how many of its units make a millisecond; otherwise 0. */
export const clockUnits = (element: SchemaElement): number => unitsOf(element, 'TIME');

/** The number of a decimal's digits that follow the point. */
export const decimalScale = ({ logical_type: logical, scale }: SchemaElement): number =>
  (logical?.type === 'DECIMAL' ? logical.scale : scale) ?? 0;

/** Whether a column's times are instants in UTC, as opposed to wall clocks. */
const isInUtc = ({ logical_type: logical, converted_type: converted }: SchemaElement): boolean =>
  logical?.type === 'TIMESTAMP'
    ? logical.isAdjustedToUTC
    : converted?.startsWith('TIMESTAMP') === true;

/** The type that a single value of a leaf becomes. */
export function scalarType(element: SchemaElement): ScalarType {
  const annotation = annotationOf(element);
  if (clockUnits(element) > 0) return 'string';
  if (/^(DATE|TIMESTAMP)/.test(annotation) || element.type === 'INT96') return 'time';
  if (annotation === 'DECIMAL' || annotation === 'FLOAT16') return 'number';
  if (element.type === 'BOOLEAN') return 'boolean';
  return element.type?.endsWith('BYTE_ARRAY') ? 'string' : 'number';
}

/** How the kernel makes doubles of a leaf's values, if it can. */
export function conversionOf(element: SchemaElement): Conversion | undefined {
  const { type, logical_type: logical, converted_type: converted } = element;
  const annotation = annotationOf(element);
  const scale = annotation === 'DECIMAL' ? decimalScale(element) : 0;
  if (!type || type === 'BYTE_ARRAY' || scalarType(element) === 'string' || scale > MAX_EXACT_SCALE)
    return undefined;
  const isTime = scalarType(element) === 'time';
  const divisor = isTime ? unitsOf(element, 'TIMESTAMP') : Number(`1e${scale}`);
  if (type === 'FIXED_LEN_BYTE_ARRAY') {
    const size = element.type_length ?? 0;
    return annotation === 'DECIMAL' && size > 0
      ? { type: 'BIG_ENDIAN', size, isTime, divisor }
      : undefined;
  }
  const unsigned = logical?.type === 'INTEGER' ? !logical.isSigned : converted?.startsWith('UINT');
  const stored = unsigned && (type === 'INT32' || type === 'INT64') ? (`U${type}` as const) : type;
  return { type: stored, size: SIZES[type], isTime, divisor };
}

const BY_ANNOTATION: Record<string, StoredType | undefined> = {
  NULL: { kind: 'null' },
  DATE: { kind: 'date' },
  JSON: { kind: 'json' },
  UUID: { kind: 'uuid' },
  INTERVAL: { kind: 'interval' },
  FLOAT16: { kind: 'float', bits: 16 },
};

function leafType(element: SchemaElement): StoredType {
  const { type, logical_type: logical, converted_type: converted = '' } = element;
  const annotation = annotationOf(element);
  const named = BY_ANNOTATION[annotation];
  if (named) return named;
  if (annotation === 'DECIMAL') {
    const precision = (logical?.type === 'DECIMAL' ? logical.precision : element.precision) ?? 38;
    const scale = decimalScale(element);
    if (!(scale >= 0 && scale <= MAX_SCALE)) throw new Error(`a decimal has the scale ${scale}`);
    return { kind: 'decimal', precision, scale };
  }
  if (clockUnits(element) > 0)
    return { kind: 'clock', digits: 3 + Math.log10(clockUnits(element)) };
  if (type === 'INT96') return { kind: 'timestamp', digits: 9, isInt96: true };
  if (scalarType(element) === 'time')
    return {
      kind: 'timestamp',
      digits: 3 + Math.log10(unitsOf(element, 'TIMESTAMP') || 1),
      ...(isInUtc(element) && { zone: 'UTC' }),
    };
  if (type === 'BOOLEAN') return { kind: 'boolean' };
  if (type === 'FLOAT' || type === 'DOUBLE') return { kind: 'float', bits: 8 * SIZES[type] };
  if (type === 'FIXED_LEN_BYTE_ARRAY') return { kind: 'bytes', size: element.type_length ?? 0 };
  if (type === 'BYTE_ARRAY') return { kind: /^(|BSON)$/.test(annotation) ? 'binary' : 'string' };
  if (logical?.type === 'INTEGER')
    return { kind: 'integer', bits: logical.bitWidth, signed: logical.isSigned };
  return {
    kind: 'integer',
    bits: Number(/INT_(\d+)/.exec(converted)?.[1] ?? (type === 'INT32' ? 32 : 64)),
    signed: !converted.startsWith('UINT'),
  };
}

/** Describes how a column is stored, with the nesting that hyparquet gives its values. */
export function storedTypeOf(tree: SchemaTree, isItem = false): StoredType {
  const { element, children } = tree;
  const annotation = annotationOf(element);
  if (element.repetition_type === 'REPEATED' && !isItem)
    return { kind: 'list', item: storedTypeOf(tree, true) };
  if (/^(VARIANT|GEOMETRY|GEOGRAPHY)$/.test(annotation)) return { kind: 'other', name: annotation };
  if (children.length === 0) return leafType(element);
  const inner = children[0].children;
  if (isListLike(tree))
    return {
      kind: 'list',
      item: inner.length === 1 ? storedTypeOf(inner[0]) : storedTypeOf(children[0], true),
    };
  if (isMapLike(tree))
    return { kind: 'map', key: storedTypeOf(inner[0]), value: storedTypeOf(inner[1]) };
  return {
    kind: 'struct',
    fields: children.map((child) => [child.element.name, storedTypeOf(child)]),
  };
}

const ROOT: SchemaTree = { element: { name: '' }, children: [], count: 1, path: [] };

/** For each leaf of a column, the nodes from the file's root down to it. */
export function leafPaths(tree: SchemaTree, above = [ROOT]): SchemaTree[][] {
  const path = [...above, tree];
  return tree.children.length === 0
    ? [path]
    : tree.children.flatMap((child) => leafPaths(child, path));
}

/** A column that is one leaf, which holds a value or a list of values for each row. */
export interface SimpleColumn {
  element: SchemaElement;
  isList: boolean;
  /** The definition level of a value that is present. */
  top: number;
}

/** Describes a column, unless it is a struct, a map or a list of anything but single values. */
export function simpleColumn(tree: SchemaTree): SimpleColumn | undefined {
  const paths = leafPaths(tree);
  const elements = paths[0].slice(1).map(({ element }) => element);
  const lists = elements.filter(({ repetition_type }) => repetition_type === 'REPEATED').length;
  const isList =
    lists === 1 &&
    (elements.length === 1 || (elements.length <= 3 && annotationOf(elements[0]) === 'LIST'));
  if (paths.length > 1 || (elements.length > 1 && !isList)) return undefined;
  const top = elements.filter(({ repetition_type }) => repetition_type !== 'REQUIRED').length;
  return { element: elements[elements.length - 1], isList, top };
}
