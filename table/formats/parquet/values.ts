// The general way to read a column: as a JavaScript value for each row, through hyparquet. It takes
// every type, nesting and encoding, at several times the cost of the kernel.

import { isUtf8 } from 'node:buffer';
import type { ParquetParsers, SchemaElement, SchemaTree } from 'hyparquet';
import { assembleNested } from 'hyparquet/src/assemble.js';
import { parquetHeader, readColumn } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { isMapLike } from 'hyparquet/src/schema.js';
import { Decimal } from '../../column/decimal.js';
import { parseExactly } from '../../column/json-values.js';
import {
  binaryText,
  bufferOf,
  clockText,
  Instant,
  isPlainObject,
  textFromBytes,
} from '../../column/typed-values.js';
import { viewOf } from '../../exec/columns.js';
import { DAY } from '../../time/parse.js';
import { type ChunkBytes, checkPages } from './check-pages.js';
import { DECOMPRESSORS } from './codecs.js';
import { annotationOf, clockUnits, decimalScale, leafPaths } from './types.js';
import { variantsAsStructs, withVariants } from './variant.js';

const digitsOf = (stored: number | bigint | Uint8Array): bigint =>
  stored instanceof Uint8Array
    ? BigInt.asIntN(8 * stored.length, BigInt(`0x0${bufferOf(stored).toString('hex')}`))
    : BigInt(stored);

/** Writes months, days and milliseconds as an ISO 8601 duration, such as P1DT3600S. */
function durationText(bytes: Uint8Array): string {
  const [months, days, millis] = [0, 4, 8].map((at) => bufferOf(bytes).readUInt32LE(at));
  const date = `${months ? `${months}M` : ''}${days ? `${days}D` : ''}`;
  return `P${date}${millis || !date ? `T${millis / 1000}S` : ''}`;
}

/** Gives the bounds in a footer as a column's values would be: text, or times in milliseconds. */
export const STATISTICS_PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: Number,
  timestampFromMicroseconds: (stored) => Instant.of(stored, 6).millis,
  timestampFromNanoseconds: (stored) => Instant.of(stored, 9).millis,
  dateFromDays: (days) => days * 86_400_000,
  stringFromBytes: (bytes) => (isUtf8(bytes) ? bufferOf(bytes).toString() : undefined),
};

const PARSERS: ParquetParsers = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: (stored) => Instant.of(stored, 3),
  timestampFromMicroseconds: (stored) => Instant.of(stored, 6),
  timestampFromNanoseconds: (stored) => Instant.of(stored, 9),
  dateFromDays: (days) => new Instant(days * DAY),
  stringFromBytes: (bytes) => bytes && textFromBytes(bytes),
  jsonFromBytes: (bytes) => bytes && parseExactly(textFromBytes(bytes)),
};

const isVariantNode = ({ element }: SchemaTree): boolean => annotationOf(element) === 'VARIANT';

/** The conversion of a stored value, for the types whose values hyparquet would refuse or lose. */
function ownConversion(path: SchemaTree[]): ((stored: never) => unknown) | undefined {
  const { element } = path[path.length - 1];
  const annotation = annotationOf(element);
  if (annotation === 'DECIMAL')
    return (stored) => new Decimal(digitsOf(stored), decimalScale(element));
  if (annotation === 'INTERVAL') return durationText;
  if (annotation === 'BSON') return binaryText;
  // As the key of an object, bytes would be spelled as decimal numbers.
  if (element.type === 'FIXED_LEN_BYTE_ARRAY' && !annotation && element.name === 'key')
    return (stored) => bufferOf(stored).toString('hex');
  const units = clockUnits(element);
  if (units > 0) return (stored) => clockText(stored, 3 + Math.log10(units));
  if (annotation === 'JSON' && path.length === 2 && element.repetition_type !== 'REPEATED')
    return textFromBytes;
  const isVariant = path.some(isVariantNode);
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

/** Stands for the key or field `__proto__`, which hyparquet would lose. No UTF-8 decodes to it. */
const PROTO_KEY = '\ud800';

function withProtoKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withProtoKeys);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key === PROTO_KEY ? '__proto__' : key,
      withProtoKeys(item),
    ]),
  );
}

const withProtoFields = (tree: SchemaTree): SchemaTree => ({
  ...tree,
  element: tree.element.name === '__proto__' ? { ...tree.element, name: PROTO_KEY } : tree.element,
  children: tree.children.map(withProtoFields),
});

const hasProto = (value: unknown): boolean =>
  Array.isArray(value) ? value.some(hasProto) : value === '__proto__';

/** Decodes one column of a row group from the chunks of its leaves. */
export function columnValues(tree: SchemaTree, chunks: ChunkBytes[], rows: number): unknown[] {
  const nodes = leafPaths(tree).flat();
  let isEscaped = nodes.some(({ element }) => element.name === '__proto__');
  const leaves = new Map(
    leafPaths(tree).map((path, i) => {
      const leaf = path[path.length - 1];
      checkPages(path, chunks[i]);
      let own = leafValues(path, chunks[i].codec, chunks[i].bytes, rows);
      if (leaf.element.name === 'key' && isMapLike(path[path.length - 3]) && hasProto(own)) {
        own = mapDeep(own, (key) => (key === '__proto__' ? PROTO_KEY : key)) as unknown[];
        isEscaped = true;
      }
      return [leaf.path.join('.'), own];
    }),
  );
  assembleNested(leaves, variantsAsStructs(withProtoFields(tree)), PARSERS);
  const values = leaves.get(tree.path.join('.'));
  if (!values || values.length < rows) throw new Error('it lacks rows');
  const kept = values.length > rows ? values.slice(0, rows) : values;
  const named = isEscaped ? kept.map(withProtoKeys) : kept;
  return nodes.some(isVariantNode) ? named.map(withVariants) : named;
}
