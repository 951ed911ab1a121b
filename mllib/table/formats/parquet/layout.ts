// Maps a Parquet file's columns to a table's types, and lists its row groups.
import { type FileMetaData, parquetSchema, type SchemaTree } from 'hyparquet';
import type { Field } from '../../column/schema.js';
import type { TableFile } from '../scan/file-bytes.js';
import { checkColumnCount } from '../scan/limits.js';
import { openParquet, type ParquetFile } from './file.js';

const SAMPLE_ROWS = 1000;

/** The columns and the non-empty row groups of one Parquet file. */
export interface ParquetLayout {
  fields: Field[];
  /** For each column, whether its times are instants in UTC, as opposed to wall clocks. */
  inUtc: boolean[];
  /** For each column of times of day, how many of its units make a millisecond; otherwise 0. */
  clockUnits: number[];
  /** Row groups: their first row, the row after their last, and their stored size. */
  groups: { start: number; end: number; bytes: number }[];
}

function clockUnit({
  element: { logical_type: logical, converted_type: converted },
}: SchemaTree): number {
  const unit = logical?.type === 'TIME' ? `TIME_${logical.unit}` : converted;
  return { TIME_MILLIS: 1, TIME_MICROS: 1e3, TIME_NANOS: 1e6 }[unit as string] ?? 0;
}

function scalarType(tree: SchemaTree): Field['type'] {
  const { element, children } = tree;
  if (clockUnit(tree) > 0) return 'string';
  const logical = element.logical_type?.type ?? element.converted_type ?? '';
  if (children.length > 0 || element.repetition_type === 'REPEATED') return 'string';
  if (/^(DATE|TIMESTAMP)/.test(logical) || element.type === 'INT96') return 'time';
  if (logical === 'DECIMAL' || logical === 'FLOAT16') return 'number';
  if (element.type === 'BOOLEAN') return 'boolean';
  return element.type?.endsWith('BYTE_ARRAY') ? 'string' : 'number';
}

/** Whether a column has integers past 2^53. It is then read as text, which keeps their digits. */
function hasLongIntegers({ row_groups }: FileMetaData, name: string): boolean {
  return row_groups.some(({ columns }) => {
    const stats = columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === name)?.meta_data
      ?.statistics;
    return [stats?.min_value, stats?.max_value].some(
      (value) => typeof value === 'bigint' && !Number.isSafeInteger(Number(value)),
    );
  });
}

function holdsNumberLists(tree: SchemaTree): boolean {
  let leaf = tree;
  let lists = 0;
  for (; ; leaf = leaf.children[0]) {
    if (leaf.element.repetition_type === 'REPEATED') lists++;
    if (leaf.children.length !== 1) break;
  }
  const scalar = { ...leaf, element: { ...leaf.element, repetition_type: undefined } };
  return lists === 1 && scalarType(scalar) === 'number';
}

async function fieldOf(file: ParquetFile, tree: SchemaTree): Promise<Field> {
  const { name } = tree.element;
  if (holdsNumberLists(tree)) {
    const [lists] = await file.read(
      [name],
      0,
      Math.min(SAMPLE_ROWS, Number(file.metadata.num_rows)),
    );
    const sizes = new Set(lists.flatMap((list) => (Array.isArray(list) ? list.length : [])));
    return sizes.size === 1
      ? { name, type: 'vector', size: [...sizes][0] }
      : { name, type: 'string' };
  }
  const type = scalarType(tree);
  const long =
    type === 'number' && tree.element.type === 'INT64' && hasLongIntegers(file.metadata, name);
  return { name, type: long || type === 'vector' ? 'string' : type };
}

/** Reads a file's columns and row groups. */
export async function readParquetLayout(input: TableFile): Promise<ParquetLayout> {
  const file = await openParquet(input);
  const { children } = parquetSchema(file.metadata);
  checkColumnCount(children.length, input.path);
  const fields: Field[] = [];
  for (const tree of children) fields.push(await fieldOf(file, tree));
  const inUtc = children.map(({ element: { logical_type: logical, converted_type: converted } }) =>
    logical?.type === 'TIMESTAMP'
      ? logical.isAdjustedToUTC
      : converted?.startsWith('TIMESTAMP') === true,
  );
  let end = 0;
  const groups = file.metadata.row_groups.map(({ num_rows, columns }) => {
    const start = end;
    end += Number(num_rows);
    return {
      start,
      end,
      bytes: columns.reduce((sum, c) => sum + Number(c.meta_data?.total_compressed_size ?? 0), 0),
    };
  });
  return {
    fields,
    inUtc,
    clockUnits: children.map(clockUnit),
    groups: groups.filter(({ start, end }) => start < end),
  };
}
