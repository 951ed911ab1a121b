// Turns the `key=value` folders that Spark, pandas and DuckDB write into columns.
import { unescape as percentDecode } from 'node:querystring';
import { instantAt } from '../../column/block.js';
import { BlockBuilder } from '../../column/block-builder.js';
import { losesDigits, parseBoolean } from '../../column/cell-text.js';
import { type EncodedBlock, type EncodedColumn, encodeText } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import { type Field, findColumn, type ScalarType } from '../../column/schema.js';
import { type ColumnFilter, mayPass } from '../../column/source.js';
import { parseTime } from '../../time/parse.js';
import type { ReadSettings } from './options.js';

/** A key, and its value in the path of each file, or null where that is missing. */
interface FolderKey {
  name: string;
  texts: (string | null)[];
}

/** One folder's value. A time is its wall clock, and a boolean is 0 or 1. */
interface FolderValue {
  type: ScalarType;
  value: number | string | null;
  /** A time's minutes east of UTC, if it has them. */
  offset?: number;
  /** The value in the terms of `ColumnFilter`. */
  comparable: number | string | null;
}

/** A column that the folders give, with its value for each file. */
export interface FolderColumn {
  field: Field;
  values: FolderValue[];
}

/** Hive's name for the folder of missing values, and DuckDB's. */
const MISSING_FOLDERS = new Set(['__HIVE_DEFAULT_PARTITION__', 'NULL']);
/** A number as a program prints it. Leading zeros make a code, except in months, days and hours. */
const NUMBER = /^-?(0\d?|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;

const foldersOf = (path: string): string[] => path.split(/[/\\]/);

/**
 * Finds the keys in the folders of some files. A folder that `pattern` spells out, and that holds
 * all of the files, only says where the table is, and is no column.
 */
export function folderKeys(paths: string[], pattern: string): FolderKey[] {
  const spelled = new Set([...foldersOf(pattern), ...foldersOf(process.cwd())]);
  const keys = new Map<string, (string | undefined)[]>();
  for (const [file, path] of paths.entries()) {
    for (const folder of foldersOf(path).slice(0, -1)) {
      if (folder.indexOf('=') < 1) continue;
      const name = percentDecode(folder.slice(0, folder.indexOf('=')));
      const folders = keys.get(name) ?? paths.map(() => undefined);
      keys.set(name, folders);
      folders[file] = folder;
    }
  }
  const textOf = (folder: string | undefined): string | null => {
    const value = folder?.slice(folder.indexOf('=') + 1);
    return value === undefined || MISSING_FOLDERS.has(value) ? null : percentDecode(value);
  };
  return [...keys]
    .filter(([, folders]) => new Set(folders).size > 1 || !spelled.has(folders[0] ?? ''))
    .map(([name, folders]) => ({ name, texts: folders.map(textOf) }));
}

/** Infers a type that fits every value, and under which different folders stay different. */
function inferType(texts: string[]): ScalarType {
  const fits = (parse: (text: string) => unknown): boolean => {
    const values = new Set(texts.map(parse));
    return texts.length > 0 && values.size === texts.length && !values.has(undefined);
  };
  if (fits((text) => (NUMBER.test(text) && !losesDigits(text) ? Number(text) : undefined)))
    return 'number';
  if (fits(parseBoolean)) return 'boolean';
  return fits((text) => JSON.stringify(parseTime(text))) ? 'time' : 'string';
}

function parseValue(
  builder: BlockBuilder,
  type: ScalarType,
  text: string | null,
  path: string,
): FolderValue {
  if (text === null) return { type, value: null, comparable: null };
  if (!builder.put(0, text, true)) throw builder.badCell(0, text, path);
  builder.endRow();
  const [column] = builder.take().columns;
  const value = Number.isNaN(column.values[0]) ? null : column.values[0];
  if (column.type !== 'time' || value === null) return { type, value, comparable: value };
  return { type, value, offset: column.offsets?.[0], comparable: instantAt(column, 0) };
}

/** Parses a key's values, as the type that the user declared or else as the one that fits them. */
export function folderColumn(
  { name, texts }: FolderKey,
  paths: string[],
  { types, missing: markers, dateOrder }: ReadSettings,
): FolderColumn {
  const missing = new MissingValues(markers);
  const present = [...new Set(texts)].filter(
    (text): text is string => text !== null && !missing.isUserDefined(text),
  );
  const declared =
    typeof types === 'object'
      ? Object.entries(types).find(([key]) => findColumn([{ name }], key) === 0)?.[1]
      : types;
  const type = declared ?? inferType(present);
  const field = { name, type };
  const builder = new BlockBuilder(
    [{ field, order: dateOrder, verbatim: true, allowsRounding: true }],
    missing,
  );
  const parsed = new Map<string | null, FolderValue>();
  const values = texts.map((text, file) => {
    const value = parsed.get(text) ?? parseValue(builder, type, text, paths[file]);
    parsed.set(text, value);
    return value;
  });
  return { field, values };
}

/** Whether the rows of a folder with this value can pass a filter on its column. */
export function folderMayPass(filter: ColumnFilter, { comparable }: FolderValue): boolean {
  return mayPass(
    filter,
    comparable === null
      ? { allMissing: true }
      : { min: comparable, max: comparable, someMissing: false },
  );
}

function constantColumn({ type, value, offset }: FolderValue, rows: number): EncodedColumn {
  if (type === 'string') {
    const { codes, dictionary } = encodeText([value as string | null]);
    return { type: 'text', codes: new Int32Array(rows).fill(codes[0]), dictionary };
  }
  const values = new Float64Array(rows).fill((value as number | null) ?? Number.NaN);
  if (type !== 'time' || offset === undefined) return { type, values };
  return { type, values, offsets: new Float64Array(rows).fill(offset) };
}

/** A split, with the values of the requested folder columns for its file. */
interface SplitInFolder<P> {
  split: P;
  values: FolderValue[];
}

/** Reads each run of splits that lie in one folder, and appends that folder's columns. */
export function* readInFolders<P>(
  splits: SplitInFolder<P>[],
  read: (splits: P[]) => Iterable<EncodedBlock>,
): Generator<EncodedBlock> {
  const keys = splits.map(({ values }) => JSON.stringify(values));
  for (let start = 0, end = 0; start < splits.length; start = end) {
    while (keys[end] === keys[start]) end++;
    for (const { rows, columns } of read(splits.slice(start, end).map(({ split }) => split))) {
      const added = splits[start].values.map((value) => constantColumn(value, rows));
      yield { rows, columns: [...columns, ...added] };
    }
  }
}
