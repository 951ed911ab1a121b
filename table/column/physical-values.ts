// Makes the values that Parquet and Arrow store from a table's cells: the reverse of typed-values.ts.
// Whole numbers of 64 bits, decimals and times become bigints, and dates become days since 1970.
import { DataError, quoted } from '../../rdd/internal/common.js';
import { nanosIn } from '../time/format.js';
import { DAY, parseTime } from '../time/parse.js';
import { type Column, instantAt } from './block.js';
import { isRounded } from './cell-text.js';
import { Decimal } from './decimal.js';
import { cellText, vectorAt } from './format-cell.js';
import { jsonText, parseExactly, writtenNumber } from './json-values.js';
import type { Field } from './schema.js';
import { digitsOf, type StoredType } from './stored-type.js';
import { binaryText, ESCAPED_BYTE, Instant, isPlainObject } from './typed-values.js';

const DOUBLE: StoredType = { kind: 'float', bits: 64 };

/** The type in which a column is written, which a function's result gets from its table type. */
export function writtenType({ type, stored }: Field): StoredType {
  if (stored?.kind === 'other') return { kind: 'json' };
  if (stored?.kind === 'long number') return { kind: 'string' };
  if (stored && stored.kind !== 'mixed number') return stored;
  if (type === 'time') return { kind: 'text time', digits: 3 };
  if (type === 'vector') return { kind: 'list', item: DOUBLE };
  return type === 'number' ? DOUBLE : { kind: type };
}

/** Thrown for a value that its type would change. `physicalValues` adds the column. */
class Misfit extends Error {}

function fitting<T>(value: T | undefined | false): T {
  if (value === undefined || value === false) throw new Misfit();
  return value;
}

function integerOf({ bits, signed }: { bits: number; signed: boolean }, value: unknown): unknown {
  if (typeof value === 'number' && Number.isSafeInteger(value)) {
    const end = 2 ** (signed ? bits - 1 : bits);
    fitting(value < end && value >= (signed ? -end : 0));
    return bits === 64 ? BigInt(value) : value;
  }
  const whole = digitsAt(value, 0);
  fitting((signed ? BigInt.asIntN : BigInt.asUintN)(bits, whole) === whole);
  return bits === 64 ? whole : Number(whole);
}

function digitsAt(value: unknown, scale: number): bigint {
  if (value instanceof Decimal) return fitting(value.digitsAt(scale));
  if (typeof value === 'number' && scale >= 0 && scale <= 15) {
    // Most decimals are short enough to be scaled as doubles, which is several times as fast.
    const scaled = Math.round(value * 10 ** scale);
    if (Math.abs(scaled) < 1e15 && scaled / 10 ** scale === value) return BigInt(scaled);
  }
  return fitting(Decimal.of(numberTextOf(value)).digitsAt(scale));
}

/** The text of a finite number, which may be a string if it is long or is the key of a map. 007 is a code. */
function numberTextOf(value: unknown): string {
  const text = writtenNumber(value) ?? String(value);
  return fitting(
    typeof value !== 'object' && /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d{1,3})?$/i.test(text) && text,
  );
}

function doubleOf(value: unknown): number {
  if (typeof value === 'number' || value instanceof Decimal) return Number(value);
  if (typeof value === 'string' && /^(NaN|-?Infinity)$/.test(value)) return Number(value);
  const text = numberTextOf(value);
  return fitting(!isRounded(text, Number(text)) && Number(text));
}

function unitsOf({ millis, nanos }: Instant, digits: number): bigint {
  if (digits === 3 && nanos === 0) return BigInt(millis);
  const count = fitting(
    new Decimal(BigInt(millis) * 1_000_000n + BigInt(nanos), 9).digitsAt(digits),
  );
  return fitting(BigInt.asIntN(64, count) === count && count);
}

/** Takes a time, or its text. One without an offset counts as UTC, as it does when it is read. */
function instantOf(value: unknown): Instant {
  if (value instanceof Instant) return value;
  const { wall, offset } = fitting(typeof value === 'string' && parseTime(value));
  return new Instant(wall - (offset || 0) * 60_000, nanosIn(value as string));
}

/** Spark's older timestamps hold the nanoseconds of the day, and the Julian day. */
function int96Of({ millis, nanos }: Instant): Uint8Array {
  const days = Math.floor(millis / DAY);
  const bytes = Buffer.alloc(12);
  bytes.writeBigInt64LE(BigInt((millis - days * DAY) * 1e6 + nanos));
  bytes.writeInt32LE(days + 2_440_588, 8);
  return bytes;
}

const textOf = (value: unknown): string =>
  fitting(typeof value === 'string' && writtenNumber(value) === undefined && value);

function binaryOf(text: string): Buffer {
  const unescaped = text.replace(ESCAPED_BYTE, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  if (unescaped === text) return Buffer.from(text);
  const bytes = Buffer.from(unescaped, 'latin1');
  // Text that merely looks escaped, such as C:\x41, would come back as other text.
  return fitting(binaryText(bytes) === text && bytes);
}

function intervalOf(text: string): Uint8Array {
  const [, months = 0, days = 0, seconds = 0] = fitting(
    /^P(?:(\d+)M)?(?:(\d+)D)?(?:T(.+)S)?$/.exec(text) ?? undefined,
  );
  return new Uint8Array(Uint32Array.of(+months, +days, Math.round(+seconds * 1000)).buffer);
}

/** Converts a cell, or a part of a cell's JSON. */
function physicalValue(type: StoredType, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  switch (type.kind) {
    case 'float': {
      const number = doubleOf(value);
      // A decimal that no double holds is rounded only where the user has mixed it with doubles.
      fitting(type === DOUBLE || !(value instanceof Decimal));
      fitting(type.bits === 64 || Math.fround(number) === number || Number.isNaN(number));
      return number;
    }
    case 'integer':
      return integerOf(type, value);
    case 'decimal': {
      const digits = digitsAt(value, type.scale);
      return fitting(String(digits < 0 ? -digits : digits).length <= type.precision && digits);
    }
    case 'timestamp':
      return type.isInt96 ? int96Of(instantOf(value)) : unitsOf(instantOf(value), type.digits);
    case 'text time':
      return unitsOf(instantOf(value), digitsOf(type));
    case 'date': {
      const { millis, nanos } = instantOf(value);
      return fitting(millis % DAY === 0 && nanos === 0 && millis / DAY);
    }
    case 'clock': {
      fitting(/^\d\d:\d\d(:\d\d(\.\d{1,9})?)?$/.test(textOf(value)));
      const count = unitsOf(instantOf(`1970-01-01T${value}Z`), type.digits);
      return type.digits > 3 ? count : Number(count);
    }
    case 'boolean':
      fitting(/^(true|false)$/.test(String(value)));
      return String(value) === 'true';
    case 'binary':
      return binaryOf(textOf(value));
    case 'bytes':
    case 'uuid': {
      const hex = type.kind === 'bytes' ? textOf(value) : textOf(value).replaceAll('-', '');
      const bytes = Buffer.from(hex, 'hex');
      const size = type.kind === 'bytes' ? type.size : 16;
      return fitting(bytes.length === size && hex.length === 2 * size && bytes);
    }
    case 'interval':
      return intervalOf(String(value));
    case 'json':
    case 'other':
      return jsonText(value);
    case 'list':
      return fitting(Array.isArray(value) && value).map((item) => physicalValue(type.item, item));
    case 'map':
      return Object.entries(fitting(isPlainObject(value) && value)).map(([key, item]) => [
        physicalValue(type.key, key),
        physicalValue(type.value, item),
      ]);
    case 'struct':
      fitting(
        isPlainObject(value) &&
          Object.keys(value).every((key) => type.fields.some(([name]) => name === key)),
      );
      return Object.fromEntries(
        type.fields.map(([name, own]) => [
          name,
          physicalValue(own, (value as Record<string, unknown>)[name]),
        ]),
      );
    default:
      return fitting(type.kind === 'string' && textOf(value));
  }
}

function physicalCell(type: StoredType, column: Column, row: number): unknown {
  if (column.type === 'vector') {
    const items = vectorAt(column, row);
    // A vector cannot tell a missing list from one of missing numbers, and the first is the commoner.
    if (
      type.kind === 'list' &&
      type.item !== DOUBLE &&
      items.length > 0 &&
      items.every(Number.isNaN)
    )
      return null;
    const keepsNaN = type.kind === 'list' && type.item === DOUBLE;
    return physicalValue(
      type,
      Array.from(items, (item) => (Number.isNaN(item) && !keepsNaN ? null : item)),
    );
  }
  const value = column.values[row];
  if (value === null || Number.isNaN(value)) return null;
  if (column.type === 'string') {
    if (type.kind === 'string' || type.kind === 'json') return value;
    const isNested = /^(list|map|struct)$/.test(type.kind);
    return physicalValue(type, isNested ? parseExactly(value as string) : value);
  }
  if (column.type === 'boolean') return value === 1;
  const remainder = column.remainders?.[row] || 0;
  if (column.type === 'number')
    return physicalValue(type, remainder ? Decimal.of(value).plus(remainder) : value);
  const hasOffset = Number.isFinite(column.offsets?.[row]);
  fitting(
    !hasOffset ||
      type.kind === 'text time' ||
      (type.kind === 'timestamp' && type.zone !== undefined),
  );
  // Dropping digits here loses nothing: if a time is finer than expected, the file is written
  // again.
  const nanos =
    type.kind === 'text time' ? remainder - (remainder % 10 ** (9 - type.digits)) : remainder;
  return physicalValue(type, new Instant(Math.round(instantAt(column, row)), nanos));
}

/** Converts the cells of a column to `type`. One that the type would change is a DataError. */
export function physicalValues(
  name: string,
  type: StoredType,
  column: Column,
  rows: number,
): unknown[] {
  const values = new Array<unknown>(rows);
  let row = 0;
  try {
    for (; row < rows; row++) values[row] = physicalCell(type, column, row);
  } catch (error) {
    if (!(error instanceof Misfit || error instanceof SyntaxError || error instanceof RangeError))
      throw error;
    const details = Object.entries(type).flatMap(([key, own]) =>
      key === 'kind' || own instanceof Object || own === undefined ? [] : `${key} ${own}`,
    );
    const remedy =
      digitsOf(type) === 9
        ? 'Nanoseconds reach only from the year 1678 to 2261: round the column, or write it as text.'
        : 'Round the value, or write to a new folder.';
    throw new DataError(
      `The column ${quoted(name)} is stored as ${type.kind}${details.length > 0 ? ` (${details.join(', ')})` : ''}, which cannot hold ` +
        `${quoted(cellText(column, row, String) ?? '')}. ${remedy}`,
    );
  }
  return values;
}
