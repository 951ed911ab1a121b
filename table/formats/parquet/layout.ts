// Maps a Parquet file's columns to a table's types, and lists its row groups.

import { type ColumnMetaData, type FileMetaData, parquetSchema, type SchemaTree } from 'hyparquet';
import { Decimal, EXACT_DIGITS } from '../../column/decimal.js';
import type { ColumnRange } from '../../column/source.js';
import { DOUBLE_DIGITS, hasNestedKeys, type StoredType } from '../../column/stored-type.js';
import { isTooLong } from '../../column/typed-values.js';
import type { FoundColumn } from '../scan/common-field.js';
import { type RandomAccess, randomAccess, type TableFile } from '../scan/file-bytes.js';
import { checkColumnCount } from '../scan/limits.js';
import { DECOMPRESSORS } from './codecs.js';
import { asDataError, type Chunk, readFooter } from './file.js';
import { readDoubles } from './pages.js';
import { hasLongIntegers, isAllMissing, rangeOf } from './statistics.js';
import { leafPaths, type SimpleColumn, scalarType, simpleColumn, storedTypeOf } from './types.js';
import { columnValues } from './values.js';
import { addArrowDetails } from './zones.js';

/** Row groups after the first are examined only until a column has had this many bytes read. */
const EXAMINED_BYTES = 2 ** 22;

/** A column of one file. */
export interface FileColumn extends FoundColumn {
  tree: SchemaTree;
}

/** A row group, with an item in each list for each of the file's columns. */
export interface RowGroup {
  /** The number of rows before it. */
  start: number;
  rows: number;
  bytes: number;
  /** The chunk of each of a column's leaves. */
  chunks: Chunk[][];
  ranges: ColumnRange[];
}

/** The columns and the non-empty row groups of one Parquet file. */
interface ParquetLayout {
  columns: FileColumn[];
  groups: RowGroup[];
  notes: string[];
  /** Why each column that cannot be read was left out, by its name. */
  leftOut: Map<string, string>;
}

/** A column with the footer's description of its leaves in each row group. */
interface StoredColumn {
  tree: SchemaTree;
  simple?: SimpleColumn;
  groups: { rows: number; leaves: ColumnMetaData[] }[];
}

function chunkOf(leaf: ColumnMetaData): Chunk {
  const start = Number(leaf.dictionary_page_offset || leaf.data_page_offset);
  const [size, values] = [Number(leaf.total_compressed_size), Number(leaf.num_values)];
  if (![start, size, values].every((count) => count >= 0 && Number.isSafeInteger(start + count)))
    throw new Error('a column chunk has no place or size');
  return { start, end: start + size, codec: leaf.codec, values };
}

/** The row groups of a column that are worth a read before the first action. */
function examined({ groups }: StoredColumn): StoredColumn['groups'] {
  let bytes = 0;
  return groups.filter(({ leaves }, i) => {
    bytes += Number(leaves[0].total_compressed_size);
    return i === 0 || bytes <= EXAMINED_BYTES;
  });
}

/**
 * Returns the size that all of a column's lists have, if there is one. A row group whose count of
 * values does not fit that size is read, wherever it is: it has missing lists, or others.
 */
function commonListSize(
  file: RandomAccess,
  column: StoredColumn,
  simple: SimpleColumn,
): number | undefined {
  const first = new Set(examined(column));
  const sizes = new Set<number>();
  for (const group of column.groups) {
    const chunk = chunkOf(group.leaves[0]);
    const size = chunk.values / group.rows;
    if (!first.has(group) && sizes.has(size)) continue;
    const bytes = file.read(chunk.start, chunk.end);
    if (
      Number.isInteger(size) &&
      size > 1 &&
      readDoubles(simple, chunk, bytes, new Float64Array(chunk.values), { listSize: size })
    )
      sizes.add(size);
    else {
      for (const list of columnValues(column.tree, [{ ...chunk, bytes }], group.rows))
        if (Array.isArray(list)) sizes.add(list.length);
    }
    if (sizes.size > 1) return undefined;
  }
  return [...sizes][0];
}

/** Whether a decimal has more digits than a number column keeps. Only chunks that may have one are read. */
function hasLongDecimals(
  file: RandomAccess,
  { tree, groups }: StoredColumn,
  stored: StoredType,
): boolean {
  if (stored.kind !== 'decimal' || stored.precision <= EXACT_DIGITS) return false;
  return groups.some(({ rows, leaves: [leaf] }) => {
    const bounds = [leaf.statistics?.min_value, leaf.statistics?.max_value];
    if (bounds.every((bound) => Math.abs(Number(bound)) < 10 ** (EXACT_DIGITS - stored.scale)))
      return false;
    const chunk = chunkOf(leaf);
    return columnValues(tree, [{ ...chunk, bytes: file.read(chunk.start, chunk.end) }], rows).some(
      isTooLong,
    );
  });
}

function describeColumn(file: RandomAccess, column: StoredColumn): FileColumn {
  const { tree, simple, groups } = column;
  const { name } = tree.element;
  const stored = storedTypeOf(tree);
  const text: FileColumn = { tree, field: { name, type: 'string', stored } };
  if (!simple) return text;
  const chunks = groups.map(({ leaves }) => leaves[0]);
  const type = scalarType(simple.element);
  const isLong = chunks.some((chunk) => hasLongIntegers(simple, chunk));
  if (simple.isList) {
    if (type !== 'number') return text;
    const item = stored.kind === 'list' ? stored.item : stored;
    const isWide =
      item.kind === 'decimal' &&
      item.precision > DOUBLE_DIGITS &&
      groups.some(({ rows, leaves }) => {
        const chunk = chunkOf(leaves[0]);
        const items = columnValues(
          tree,
          [{ ...chunk, bytes: file.read(chunk.start, chunk.end) }],
          rows,
        ).flat();
        return items.some((value) => value instanceof Decimal && value.split()?.[1] !== 0);
      });
    const size = isLong || isWide ? undefined : commonListSize(file, column, simple);
    return {
      tree,
      field: size === undefined ? text.field : { name, type: 'vector', size, stored },
      content: 'lists',
      hasMissingList: chunks.some(({ statistics }) => Boolean(statistics?.null_count)),
    };
  }
  if (isLong || hasLongDecimals(file, column, stored)) return { ...text, content: 'long numbers' };
  const isEmpty = stored.kind === 'null' || chunks.every(isAllMissing);
  return { tree, field: { name, type, stored }, content: isEmpty ? 'nothing' : undefined };
}

/** Lists a file's columns, except those that cannot be read at all, on which it leaves a note. */
function storedColumns(
  metadata: FileMetaData,
  path: string,
  leftOut: Map<string, string>,
): StoredColumn[] {
  if (metadata.schema.slice(1).some(({ name }) => name === undefined))
    throw new Error('a column has no name');
  const { children } = parquetSchema(metadata);
  checkColumnCount(children.length, path);
  const filled = metadata.row_groups.filter(({ num_rows }) => num_rows > 0);
  let end = 0;
  return children.flatMap((tree) => {
    const start = end;
    end += leafPaths(tree).filter((nodes) => nodes[nodes.length - 1].element.type).length;
    const stored = filled.map(({ columns }) => columns.slice(start, end));
    const problem =
      (start === end && 'has no type') ||
      (hasNestedKeys(storedTypeOf(tree)) && 'has a map whose keys are lists or structs') ||
      stored.flat().map(problemOf).find(Boolean);
    if (problem) {
      leftOut.set(tree.element.name, `It ${problem}.`);
      return [];
    }
    if (
      stored.some((chunks, i) =>
        chunks.some(({ meta_data }) => !((meta_data?.num_values ?? 0) >= filled[i].num_rows)),
      )
    )
      throw new Error('a column has fewer values than its row group has rows');
    const groups = stored.map((chunks, i) => ({
      rows: Number(filled[i].num_rows),
      leaves: chunks.map(({ meta_data }) => meta_data as ColumnMetaData),
    }));
    return { tree, simple: simpleColumn(tree), groups };
  });
}

function problemOf(
  chunk: FileMetaData['row_groups'][number]['columns'][number],
): string | undefined {
  if (chunk.crypto_metadata || !chunk.meta_data) return 'is encrypted';
  if (chunk.file_path) return 'is stored in another file';
  const { codec } = chunk.meta_data;
  return codec === 'UNCOMPRESSED' || DECOMPRESSORS[codec]
    ? undefined
    : `is compressed with ${codec ?? 'an unknown codec'}`;
}

async function layoutOf(file: RandomAccess): Promise<ParquetLayout> {
  const metadata = readFooter(file);
  const leftOut = new Map<string, string>();
  const stored = storedColumns(metadata, file.path, leftOut);
  const columns = stored.map((column) => describeColumn(file, column));
  const fields = columns.map(({ field }) => field);
  const notes = await addArrowDetails(fields, metadata.key_value_metadata, file.path);
  let start = 0;
  const groups = (stored[0]?.groups ?? []).map(({ rows }, g): RowGroup => {
    const chunks = stored.map((column) => column.groups[g].leaves.map(chunkOf));
    const ranges = stored.map(({ simple, groups: own }) =>
      simple && !simple.isList ? rangeOf(simple, own[g].leaves[0]) : {},
    );
    start += rows;
    const bytes = chunks.flat().reduce((sum, chunk) => sum + chunk.end - chunk.start, 0);
    return { start: start - rows, rows, bytes, chunks, ranges };
  });
  return { columns, groups, notes, leftOut };
}

/** Reads a file's columns and row groups. */
export function readParquetLayout(input: TableFile): Promise<ParquetLayout> {
  return layoutOf(randomAccess(input)).catch((error) => {
    throw asDataError(input.path, error);
  });
}
