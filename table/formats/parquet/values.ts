// The general way to read a column: as a JavaScript value for each row, through hyparquet. It takes
// every type, nesting and encoding, at several times the cost of the kernel.

import { isUtf8 } from 'node:buffer';
import type { ParquetParsers, SchemaElement, SchemaTree } from 'hyparquet';
import { assembleNested } from 'hyparquet/src/assemble.js';
import { parquetHeader, readColumn } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import type { BlockBuilder, ColumnSpec } from '../../column/block-builder.js';
import { viewOf } from '../../exec/blocks.js';
import { isoTime } from '../../time/format.js';
import { DECOMPRESSORS } from './codecs.js';
import { annotationOf, clockUnits, decimalScale, leafPaths } from './types.js';

/** An exact decimal, which is a number only where its whole part fits a double. */
class Decimal {
  readonly #text: string;

  constructor(stored: number | bigint | Uint8Array, scale: number) {
    const digits =
      stored instanceof Uint8Array
        ? BigInt.asIntN(8 * stored.length, BigInt(`0x0${bufferOf(stored).toString('hex')}`))
        : BigInt(stored);
    const text = String(digits < 0 ? -digits : digits).padStart(scale + 1, '0');
    const point = text.length - scale;
    const fraction = text.slice(point).replace(/0+$/, '');
    this.#text = `${digits < 0 ? '-' : ''}${text.slice(0, point)}${fraction && '.'}${fraction}`;
  }

  toString(): string {
    return this.#text;
  }

  toJSON(): number | string {
    return isSafe(this) ? Number(this) : this.#text;
  }
}

const bufferOf = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
const isSafe = (value: unknown): boolean => Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER;

/** Writes bytes as ASCII, with \xNN for a backslash and for whatever cannot be printed. */
function escaped(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[^ -[\]-~]/g, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function textFromBytes(bytes: Uint8Array): string {
  return isUtf8(bytes) ? bufferOf(bytes).toString() : escaped(bufferOf(bytes));
}

/** Like `textFromBytes`, but text that looks escaped is escaped too, so that no two values merge. */
function binaryText(bytes: Uint8Array): string {
  const text = textFromBytes(bytes);
  return /\\x[\da-f]{2}/.test(text) ? escaped(bufferOf(bytes)) : text;
}

/** Writes months, days and milliseconds as an ISO 8601 duration, such as P1DT3600S. */
function durationText(bytes: Uint8Array): string {
  const [months, days, millis] = [0, 4, 8].map((at) => bufferOf(bytes).readUInt32LE(at));
  const date = `${months ? `${months}M` : ''}${days ? `${days}D` : ''}`;
  return `P${date}${millis || !date ? `T${millis / 1000}S` : ''}`;
}

const floored = (stored: bigint, units: bigint): number =>
  Number(stored / units - (stored % units < 0 ? 1n : 0n));

/** Gives the bounds in a footer as a column's values would be: text, or times in milliseconds. */
export const STATISTICS_PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: Number,
  timestampFromMicroseconds: (stored) => floored(stored, 1000n),
  timestampFromNanoseconds: (stored) => floored(stored, 1_000_000n),
  dateFromDays: (days) => days * 86_400_000,
  stringFromBytes: (bytes) => (isUtf8(bytes) ? bufferOf(bytes).toString() : undefined),
};

const PARSERS: ParquetParsers = {
  ...DEFAULT_PARSERS,
  timestampFromMicroseconds: (stored) => new Date(floored(stored, 1000n)),
  timestampFromNanoseconds: (stored) => new Date(floored(stored, 1_000_000n)),
  stringFromBytes: (bytes) => bytes && textFromBytes(bytes),
};

/** The conversion of a stored value, for the types whose values hyparquet would refuse or lose. */
function ownConversion(path: SchemaTree[]): ((stored: never) => unknown) | undefined {
  const { element } = path[path.length - 1];
  const annotation = annotationOf(element);
  if (annotation === 'DECIMAL') return (stored) => new Decimal(stored, decimalScale(element));
  if (annotation === 'INTERVAL') return durationText;
  if (annotation === 'BSON') return binaryText;
  const units = clockUnits(element);
  if (units > 0 && path.length === 2 && element.repetition_type !== 'REPEATED')
    return (stored) => isoTime(Number(stored) / units).slice(11);
  const isVariant = path.some((node) => annotationOf(node.element) === 'VARIANT');
  return element.type === 'BYTE_ARRAY' && !annotation && !isVariant ? binaryText : undefined;
}

function mapDeep(value: unknown, convert: (stored: never) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapDeep(item, convert));
  return value === null || value === undefined ? value : convert(value as never);
}

function leafValues(path: SchemaTree[], codec: string, bytes: Uint8Array, rows: number): unknown[] {
  const leaf = path[path.length - 1];
  let convert = ownConversion(path);
  let { type } = leaf.element;
  if (leaf.element.converted_type === 'UINT_32' && bytes.length > 0) {
    const header = parquetHeader({ view: viewOf(bytes), offset: 0 });
    // DuckDB's deltas of unsigned integers can need 33 bits, which hyparquet reads only as INT64.
    if ((header.data_page_header ?? header.data_page_header_v2)?.encoding === 'DELTA_BINARY_PACKED')
      [type, convert] = ['INT64', (stored: bigint) => Number(BigInt.asUintN(32, stored))];
  }
  const bare: SchemaElement = {
    ...leaf.element,
    converted_type: undefined,
    logical_type: undefined,
  };
  const decoder = {
    ...{ type, codec, pathInSchema: leaf.path, schemaPath: path, utf8: !convert },
    ...{ element: convert ? bare : leaf.element, parsers: PARSERS, compressors: DECOMPRESSORS },
  };
  const { data } = readColumn(
    { view: viewOf(bytes), offset: 0 },
    { groupStart: 0, groupRows: rows, selectStart: 0, selectEnd: rows },
    decoder as Parameters<typeof readColumn>[2],
  );
  const values = data.flatMap((page): unknown[] => (Array.isArray(page) ? page : [...page]));
  return convert ? (mapDeep(values, convert) as unknown[]) : values;
}

/** Decodes one column of a row group from the chunks of its leaves. */
export function columnValues(
  tree: SchemaTree,
  chunks: { codec: string; bytes: Uint8Array }[],
  rows: number,
): unknown[] {
  const leaves = new Map(
    leafPaths(tree).map((path, i) => [
      path[path.length - 1].path.join('.'),
      leafValues(path, chunks[i].codec, chunks[i].bytes, rows),
    ]),
  );
  assembleNested(leaves, tree, PARSERS);
  const values = leaves.get(tree.path.join('.'));
  if (!values || values.length < rows) throw new Error('it lacks rows');
  return values;
}

/** A value as text. Nested values become JSON, in which a long integer is a string. */
export function textOf(value: unknown, offset: number): string {
  if (value instanceof Date) return isoTime(value.getTime() + (offset || 0) * 60_000, offset);
  if (value instanceof Uint8Array) return bufferOf(value).toString('hex');
  if (typeof value !== 'object' || value instanceof Decimal) return String(value);
  return JSON.stringify(value, (_, inner) => {
    if (typeof inner !== 'bigint') return inner;
    return isSafe(inner) ? Number(inner) : String(inner);
  });
}

const isExact = (value: unknown): boolean => typeof value === 'bigint' || value instanceof Decimal;

/** Puts a value into a builder's only column, and says whether it fits. `offset` is that of a time. */
export function putValue(
  builder: BlockBuilder,
  spec: ColumnSpec,
  value: unknown,
  offset: number,
): boolean {
  const { type } = spec.field;
  if (
    value === null ||
    value === undefined ||
    (value instanceof Date && Number.isNaN(value.getTime()))
  )
    builder.putMissing(0);
  else if (type === 'number' && typeof value === 'number') builder.putNumber(0, value);
  else if (type === 'number' && isExact(value) && (spec.allowsRounding || isSafe(value)))
    builder.putNumber(0, Number(value));
  else if (type === 'number' && value instanceof Decimal && String(value).includes('.'))
    return false;
  else if (type === 'time' && value instanceof Date)
    builder.putTime(0, value.getTime() + (offset || 0) * 60_000, offset);
  else if (type === 'vector' && Array.isArray(value)) {
    if (value.some((item) => isExact(item) && !isSafe(item))) return false;
    return builder.putVector(
      0,
      value.map((item) => Number(item ?? Number.NaN)),
    );
  } else return builder.put(0, textOf(value, offset), true);
  return true;
}
