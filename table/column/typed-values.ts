// Puts the values of Parquet and Arrow into columns. Whatever has no column type of its own becomes
// text, from which physical-values.ts can make the stored value again.

import { isUtf8 } from 'node:buffer';
import { isoTime, withNanos } from '../time/format.js';
import { DAY } from '../time/parse.js';
import { type ZoneOffsets, zoneOffsets } from '../time/zone.js';
import type { Block } from './block.js';
import { BlockBuilder, type ColumnSpec } from './block-builder.js';
import type { CellChanges } from './cell-changes.js';
import { Decimal } from './decimal.js';
import { jsonText } from './json-values.js';
import type { MissingValues } from './missing-values.js';
import { holdsText } from './schema.js';
import { isJson, mayHoldTimes, type StoredType } from './stored-type.js';

/** An instant as milliseconds since 1970, rounded down, and the nanoseconds after that. */
export class Instant {
  constructor(
    readonly millis: number,
    readonly nanos = 0,
  ) {}

  /** Takes a count of units of which a second has ten to the power of `digits`. */
  static of(count: bigint | number, digits: number): Instant {
    if (digits <= 3) return new Instant(Number(count) * 10 ** (3 - digits));
    const units = digits === 6 ? 1000n : 1_000_000n;
    const rest = ((BigInt(count) % units) + units) % units;
    return new Instant(Number((BigInt(count) - rest) / units), Number(rest) * 10 ** (9 - digits));
  }

  /** Whether a Date can hold it. DuckDB's infinity is one that is read as missing. */
  get isValid(): boolean {
    return Math.abs(this.millis) <= 8.64e15;
  }

  toJSON(): string | null {
    return this.isValid ? withNanos(new Date(this.millis).toISOString(), this.nanos) : null;
  }

  toString(): string {
    return String(this.toJSON());
  }
}

/** Whether a value is a struct or a map, as opposed to a list, a time, a decimal or bytes. */
export const isPlainObject = (value: unknown): value is Record<string, unknown> =>
  value instanceof Object && Object.getPrototypeOf(value) === Object.prototype;

/** Views bytes as a Buffer. */
export const bufferOf = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** Whether a number is small enough for a double to keep its whole part. */
export const isSafe = (value: unknown): boolean =>
  Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER;

/** Matches what `binaryText` writes for one byte. */
export const ESCAPED_BYTE = /\\x([\da-f]{2})/g;

/** Writes bytes as ASCII, with \xNN for a backslash and for whatever cannot be printed. */
function escaped(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[^ -[\]-~]/g, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** Decodes UTF-8, and escapes any other bytes. */
export function textFromBytes(bytes: Uint8Array): string {
  return isUtf8(bytes) ? bufferOf(bytes).toString() : escaped(bufferOf(bytes));
}

/** Like `textFromBytes`, but text that looks escaped is escaped too, so that no two values merge. */
export function binaryText(bytes: Uint8Array): string {
  const text = textFromBytes(bytes);
  return text.search(ESCAPED_BYTE) >= 0 ? escaped(bufferOf(bytes)) : text;
}

/** Writes a time of day, such as 18:30:00.25, from a count as `Instant.of` takes it. */
export function clockText(count: bigint | number, digits: number): string {
  const { millis, nanos } = Instant.of(count, digits);
  return millis === DAY ? '24:00:00' : isoTime(millis, Number.NaN, nanos).slice(11);
}

function jsonReplacer(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return isSafe(value) ? Number(value) : String(value);
  if (value instanceof Uint8Array) return bufferOf(value).toString('hex');
  return value === Infinity || value === -Infinity ? String(value) : value;
}

/** A value as text. Nested values become JSON, in which a number that a double would change is a string. */
function textOf(value: unknown, offset: number): string {
  if (value instanceof Instant)
    return isoTime(value.millis + (offset || 0) * 60_000, offset, value.nanos);
  if (value instanceof Uint8Array) return bufferOf(value).toString('hex');
  if (typeof value !== 'object' || value instanceof Decimal) return String(value);
  return jsonText(value, jsonReplacer);
}

const isExact = (value: unknown): boolean => typeof value === 'bigint' || value instanceof Decimal;

/** Whether a number column would change a value, so that its column must be text. */
export const isTooLong = (value: unknown): boolean =>
  isExact(value) && (!isSafe(value) || (value instanceof Decimal && !value.split()));

/** Returns the offsets of a column's times: none, those of UTC, or those of a zone. */
export function offsetsOf(stored: StoredType | undefined): ZoneOffsets {
  const zone = stored?.kind === 'timestamp' ? stored.zone : undefined;
  if (zone === undefined) return () => Number.NaN;
  return (
    (zone !== 'UTC' && zoneOffsets(zone)) || ((instant) => (Number.isNaN(instant) ? Number.NaN : 0))
  );
}

function holdsFarTime(value: unknown): boolean {
  if (value instanceof Instant) return !value.isValid;
  return value instanceof Object && Object.values(value).some(holdsFarTime);
}

/**
 * Yields blocks of one column with these values, which a file stored as `stored`. `locationOf` names
 * a row for the error of a value that does not fit.
 */
export function* valueBlocks(
  values: unknown[],
  stored: StoredType | undefined,
  spec: ColumnSpec,
  missing: MissingValues,
  changes: CellChanges,
  locationOf: (row: number) => string,
): Generator<Block> {
  const offsetAt = offsetsOf(stored);
  const builder = new BlockBuilder([spec], missing, changes);
  changes.locate = locationOf;
  const hasTimes = mayHoldTimes(stored);
  // Text that is not stored as JSON, or that a variant holds, is a JSON string.
  const isEncoded =
    stored?.kind === 'other'
      ? holdsText(spec.field)
      : spec.field.type === 'json' && !isJson(stored);
  for (const [row, value] of values.entries()) {
    const offset = value instanceof Instant && value.isValid ? offsetAt(value.millis) : Number.NaN;
    if (hasTimes && holdsFarTime(value)) changes.addTime('farTime', spec.field.name);
    const given = isEncoded && value !== null ? jsonText(value, jsonReplacer) : value;
    changes.offset = row;
    if (!putValue(builder, spec, given, offset))
      throw builder.badCell(0, textOf(value, offset), locationOf(row));
    if (builder.endRow()) yield builder.take();
  }
  yield builder.take();
}

/** Puts a value into a builder's only column, and says whether it fits. `offset` is that of a time. */
function putValue(
  builder: BlockBuilder,
  { field: { type, stored }, isDeclared }: ColumnSpec,
  value: unknown,
  offset: number,
): boolean {
  if (value === null || value === undefined || (value instanceof Instant && !value.isValid))
    builder.putMissing(0);
  else if (type === 'number' && typeof value === 'number') builder.putNumber(0, value);
  else if (type === 'number' && isExact(value)) {
    if (!isDeclared && !isSafe(value)) return false;
    const pair = value instanceof Decimal ? value.split() : undefined;
    if (value instanceof Decimal && !pair && !isDeclared) return false;
    if (stored && pair) builder.putNumber(0, ...pair);
    else builder.putParsed(0, Number(value), String(value));
  } else if (type === 'time' && value instanceof Instant)
    builder.putTime(0, value.millis + (offset || 0) * 60_000, offset, value.nanos);
  else if (type === 'vector' && Array.isArray(value)) {
    if (value.some((item) => isExact(item) && !isSafe(item))) return false;
    return builder.putVector(
      0,
      value.map((item) => Number(item ?? Number.NaN)),
    );
  } else return builder.put(0, textOf(value, offset), true);
  return true;
}
