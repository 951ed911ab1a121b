// What Arrow's types and values mean for a table. They follow the rules of Parquet's.

import {
  type Column as ArrowColumn,
  type DataType,
  type Field,
  type Table,
  Type,
} from '@uwdata/flechette';
import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import { Decimal } from '../../column/decimal.js';
import type { EncodedColumn } from '../../column/encoded.js';
import type { MissingValues } from '../../column/missing-values.js';
import { hasNestedKeys, type StoredType } from '../../column/stored-type.js';
import {
  binaryText,
  bufferOf,
  clockText,
  Instant,
  isTooLong,
  valueBlocks,
} from '../../column/typed-values.js';
import { concat } from '../../exec/rebatch.js';
import { zoneOffsets } from '../../time/zone.js';
import type { FoundColumn } from '../scan/common-field.js';
import { MAX_FEATURES } from '../scan/limits.js';

const TYPE_NAMES = new Map<number, string>(Object.entries(Type).map(([name, id]) => [id, name]));
const NUMBERS = /^(null|integer|float|decimal)$/;

/** The refusal of a column that a table cannot hold. */
export class UnsupportedColumn extends DataError {
  constructor(name: string, what: string, remedy = 'Cast it to text or numbers, or leave it out') {
    super(`The Arrow column ${quoted(name)} holds ${what}, which a table cannot. ${remedy}.`);
  }
}

function storedTypeOf(name: string, type: DataType): StoredType {
  const inner = (c: number, parent = type): StoredType =>
    storedTypeOf(name, (parent as { children: { type: DataType }[] }).children[c].type);
  switch (type.typeId) {
    case Type.Dictionary:
      return storedTypeOf(name, type.dictionary);
    case Type.RunEndEncoded:
      return inner(1);
    case Type.Null:
      return { kind: 'null' };
    case Type.Bool:
      return { kind: 'boolean' };
    case Type.Int:
      return { kind: 'integer', bits: type.bitWidth, signed: type.signed };
    case Type.Float:
      return { kind: 'float', bits: 16 << type.precision };
    case Type.Decimal:
      if (Math.abs(type.scale) > 100) throw new Error(`a decimal has the scale ${type.scale}`);
      return { kind: 'decimal', precision: type.precision, scale: type.scale };
    case Type.Date:
      return { kind: 'date' };
    case Type.Time:
      return { kind: 'clock', digits: 3 * type.unit };
    case Type.Timestamp:
      if (type.timezone && !zoneOffsets(type.timezone))
        throw new UnsupportedColumn(name, `times in the unknown zone ${quoted(type.timezone)}`);
      return {
        kind: 'timestamp',
        digits: 3 * type.unit,
        ...(type.timezone && { zone: type.timezone }),
      };
    case Type.FixedSizeBinary:
      return { kind: 'bytes', size: type.stride };
    case Type.Struct:
      return { kind: 'struct', fields: type.children.map((child, c) => [child.name, inner(c)]) };
    case Type.Map:
      return {
        kind: 'map',
        key: inner(0, type.children[0].type),
        value: inner(1, type.children[0].type),
      };
    default: {
      const typeName = TYPE_NAMES.get(type.typeId) ?? '';
      if (typeName.includes('List')) return { kind: 'list', item: inner(0) };
      if (/Utf8|Binary/.test(typeName))
        return { kind: typeName.includes('Utf8') ? 'string' : 'binary' };
      throw new UnsupportedColumn(name, `the type ${typeName}`);
    }
  }
}

/** Returns the stored type of a column, in which an extension may name a UUID. */
export function columnType({ name, type, metadata }: Field): StoredType {
  const stored = storedTypeOf(name, type);
  if (hasNestedKeys(stored))
    throw new UnsupportedColumn(name, 'a map whose keys are lists or structs');
  const isUuid = stored.kind === 'bytes' && metadata?.get('ARROW:extension:name') === 'arrow.uuid';
  return isUuid ? { kind: 'uuid' } : stored;
}

/** Turns what the library gives for a cell into a value as typed-values.ts takes it. */
function plainValue(type: StoredType, cell: unknown): unknown {
  if (cell === null || cell === undefined) return null;
  switch (type.kind) {
    case 'decimal':
      return new Decimal(BigInt(cell as bigint), type.scale);
    case 'date':
      return new Instant(Number(cell));
    case 'timestamp':
      return Instant.of(cell as bigint, type.digits);
    case 'clock':
      return clockText(cell as bigint, type.digits);
    case 'binary':
      return binaryText(cell as Uint8Array);
    case 'bytes':
      return bufferOf(cell as Uint8Array).toString('hex');
    case 'uuid':
      return bufferOf(cell as Uint8Array)
        .toString('hex')
        .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    case 'list':
      return Array.from(cell as unknown[], (item) => plainValue(type.item, item));
    case 'map':
      return Object.fromEntries(
        (cell as unknown[][]).map(([key, item]) => [
          type.key.kind === 'bytes'
            ? bufferOf(key as Uint8Array).toString('hex')
            : String(plainValue(type.key, key)),
          plainValue(type.value, item),
        ]),
      );
    case 'struct':
      return Object.fromEntries(
        type.fields.map(([name, own]) => [
          name,
          plainValue(own, (cell as Record<string, unknown>)[name]),
        ]),
      );
    default:
      return cell;
  }
}

const valuesOf = (column: ArrowColumn<unknown>, stored: StoredType): unknown[] =>
  Array.from(column, (cell) => plainValue(stored, cell));

/**
 * Finds a column's type. Bytes, times of day and nested values other than vectors become text with
 * `takesAny`, and are refused without it.
 */
export function describeColumn(table: Table, c: number, takesAny: boolean): FoundColumn {
  const { name } = table.schema.fields[c];
  const column: ArrowColumn<unknown> = table.getChildAt(c);
  const stored = columnType(table.schema.fields[c]);
  const content = column.nullCount === column.length ? 'nothing' : undefined;
  const { kind } = stored;
  if (kind === 'boolean' || kind === 'string')
    return { field: { name, type: kind, stored }, content };
  if (kind === 'date' || kind === 'timestamp')
    return { field: { name, type: 'time', stored }, content };
  if (NUMBERS.test(kind)) {
    const mayBeLong = kind === 'decimal' || (kind === 'integer' && stored.bits === 64);
    const isLong = mayBeLong && valuesOf(column, stored).some(isTooLong);
    return isLong
      ? { field: { name, type: 'string', stored }, content: 'long numbers' }
      : { field: { name, type: 'number', stored }, content };
  }
  let what = `the type ${TYPE_NAMES.get(column.type.typeId)}`;
  const isOfNumbers = kind === 'list' && /^(null|integer|float)$/.test(stored.item.kind);
  if (isOfNumbers) {
    const lists = [...column].filter((list) => list !== null) as ArrayLike<unknown>[];
    const size =
      column.type.typeId === Type.FixedSizeList ? column.type.stride : (lists[0]?.length ?? 0);
    if (size > MAX_FEATURES && lists.length === 0)
      throw new Error(`an empty list has the size ${size}`);
    if (lists.some(({ length }) => length !== size)) what = 'lists of different lengths';
    else if (
      stored.item.kind === 'integer' &&
      lists.some((list) => Array.from(list).some(isTooLong))
    )
      what = 'lists of other things than numbers that a double keeps';
    else {
      const hasMissingList =
        lists.length < column.length ||
        (size > 0 && lists.some((list) => !list[0] && Array.from(list).every((x) => x === null)));
      const field = { name, type: 'vector' as const, size, stored };
      return { field, content: content ?? 'lists', hasMissingList };
    }
  }
  if (takesAny)
    return {
      field: { name, type: 'string', stored },
      content: content ?? (isOfNumbers ? 'lists' : undefined),
    };
  throw new UnsupportedColumn(
    name,
    what,
    'Read the file with --nested, or cast it to text or numbers',
  );
}

/** Converts an Arrow column to the type of `spec`. */
export function convertColumn(
  table: Table,
  c: number,
  spec: ColumnSpec,
  missing: MissingValues,
  changes: CellChanges,
  path: string,
): EncodedColumn {
  const column: ArrowColumn<unknown> = table.getChildAt(c);
  const stored = columnType(table.schema.fields[c]);
  // A declared number may be rounded, which needs a note.
  const isPlain = stored.kind === 'float' || (stored.kind === 'integer' && !spec.isDeclared);
  if (spec.field.type === 'number' && isPlain) {
    const values = Float64Array.from([...column], (cell) => Number(cell ?? Number.NaN));
    missing.mask(values);
    return { type: 'number', values };
  }
  return concat([
    ...valueBlocks(valuesOf(column, stored), stored, spec, missing, changes, () => path),
  ]).columns[0];
}
