// Decodes Parquet's VARIANT, by the format's VariantEncoding and VariantShredding specifications.
// hyparquet's own decoder rounds decimals, and loses a shredded field that is named "value".
import type { SchemaTree } from 'hyparquet';
import { Decimal } from '../../column/decimal.js';
import { bufferOf, clockText, Instant, isPlainObject } from '../../column/typed-values.js';
import { DAY } from '../../time/parse.js';
import { annotationOf } from './types.js';

/** Replaces the name of a variant's metadata, to tell variants from structs. No UTF-8 decodes to it. */
const METADATA = '\ud801';

/** A value that is stored in binary, in typed columns, or for an object partly in each. */
interface Shredded {
  value?: Uint8Array | null;
  typed_value?: unknown;
}

/** Returns a column's tree with each variant as a struct, which `withVariants` then recognises. */
export function variantsAsStructs(tree: SchemaTree): SchemaTree {
  if (annotationOf(tree.element) !== 'VARIANT')
    return { ...tree, children: tree.children.map(variantsAsStructs) };
  const children = tree.children.map((child) =>
    child.element.name === 'metadata'
      ? { ...child, element: { ...child.element, name: METADATA } }
      : child,
  );
  return { ...tree, element: { ...tree.element, logical_type: undefined }, children };
}

/** Reads `count` unsigned integers of `width` bytes, and returns them with the bytes that follow. */
function readIntegers(bytes: Buffer, count: number, width: number): [number[], Buffer] {
  if (count * width > bytes.length) throw new Error('a variant is cut short');
  const integers = Array.from({ length: count }, (_, i) => bytes.readUIntLE(i * width, width));
  return [integers, bytes.subarray(count * width)];
}

function keysOf(metadata: Buffer): string[] {
  if ((metadata[0] & 15) !== 1) throw new Error('a variant has an unknown version');
  const width = (metadata[0] >> 6) + 1;
  const [[count], rest] = readIntegers(metadata.subarray(1), 1, width);
  const [offsets, text] = readIntegers(rest, count + 1, width);
  return offsets.slice(1).map((end, i) => text.toString('utf8', offsets[i], end));
}

const sized = (bytes: Buffer): Buffer => bytes.subarray(4, 4 + bytes.readUInt32LE());
const micros = (bytes: Buffer): Instant => Instant.of(bytes.readBigInt64LE(), 6);
const nanos = (bytes: Buffer): Instant => Instant.of(bytes.readBigInt64LE(), 9);

/** The reader of each primitive type, by its number in the specification. */
const PRIMITIVES: ((bytes: Buffer) => unknown)[] = [
  () => null,
  () => true,
  () => false,
  (bytes) => bytes.readInt8(),
  (bytes) => bytes.readInt16LE(),
  (bytes) => bytes.readInt32LE(),
  (bytes) => bytes.readBigInt64LE(),
  (bytes) => bytes.readDoubleLE(),
  (bytes) => new Decimal(BigInt(bytes.readInt32LE(1)), bytes[0]),
  (bytes) => new Decimal(bytes.readBigInt64LE(1), bytes[0]),
  (bytes) => new Decimal((bytes.readBigInt64LE(9) << 64n) | bytes.readBigUInt64LE(1), bytes[0]),
  (bytes) => new Instant(bytes.readInt32LE() * DAY),
  micros,
  micros,
  (bytes) => bytes.readFloatLE(),
  (bytes) => new Uint8Array(sized(bytes)),
  (bytes) => sized(bytes).toString(),
  (bytes) => clockText(bytes.readBigInt64LE(), 6),
  nanos,
  nanos,
  (bytes) => bytes.toString('hex', 0, 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
];

type Entry = [key: string, value: unknown];

/** Keys are sorted, so that equal objects have one text however they were shredded. */
const objectOf = (entries: Entry[]): object =>
  Object.fromEntries(entries.sort(([a], [b]) => Number(a > b) - Number(a < b)));

/** The first byte holds the kind in its two low bits: a primitive, a short text, an object or a list. */
function decode(bytes: Buffer, keys: string[]): unknown {
  const first = bytes.readUInt8();
  const [kind, header, body] = [first & 3, first >> 2, bytes.subarray(1)];
  if (kind === 1) return body.toString('utf8', 0, header);
  if (kind === 0) {
    if (!PRIMITIVES[header]) throw new Error(`a variant has the unknown type ${header}`);
    return PRIMITIVES[header](body);
  }
  const isObject = kind === 2;
  const [[count], afterCount] = readIntegers(body, 1, header & (isObject ? 16 : 4) ? 4 : 1);
  const [ids, afterIds] = readIntegers(afterCount, isObject ? count : 0, ((header >> 2) & 3) + 1);
  const [offsets, data] = readIntegers(afterIds, count + 1, (header & 3) + 1);
  const items = offsets.slice(0, count).map((offset) => decode(data.subarray(offset), keys));
  return isObject ? objectOf(ids.map((id, i) => [keys[id], items[i]])) : items;
}

/** Joins a value's binary and typed parts. With neither it is undefined, as an absent field is. */
function unshred({ value, typed_value: typed }: Shredded, keys: string[]): unknown {
  const binary = value ? decode(bufferOf(value), keys) : undefined;
  if (Array.isArray(typed)) return typed.map((item) => (item && unshred(item, keys)) ?? null);
  if (!isPlainObject(typed)) return typed ?? binary;
  const fields = Object.entries(typed).map(
    ([key, field]): Entry => [key, unshred(field ?? {}, keys)],
  );
  return objectOf([
    ...Object.entries(binary ?? {}),
    ...fields.filter(([, own]) => own !== undefined),
  ]);
}

/** Decodes the variants within a value that was assembled by `variantsAsStructs`. */
export function withVariants(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withVariants);
  if (!isPlainObject(value)) return value;
  if (METADATA in value)
    return unshred(value, keysOf(bufferOf(value[METADATA] as Uint8Array))) ?? null;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withVariants(item)]));
}
