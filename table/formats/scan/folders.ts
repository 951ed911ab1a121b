// Turns the `key=value` folders that Spark, pandas and DuckDB write into columns.
import { unescape as percentDecode } from 'node:querystring';
import { type Column, instantAt } from '../../column/block.js';
import { BlockBuilder } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import { hasLeadingZero, isRounded, losesDigits, parseBoolean } from '../../column/cell-text.js';
import { type EncodedColumn, encodeText } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import type { Field, ScalarType } from '../../column/schema.js';
import { type ColumnFilter, mayPass } from '../../column/source.js';
import type { StoredType } from '../../column/stored-type.js';
import { takeCells } from '../../exec/blocks.js';
import { missingColumn } from '../../exec/columns.js';
import { declaredFields } from '../../inference/column-specs.js';
import { isTimePartName } from '../../inference/time-roles.js';
import { parseTime } from '../../time/parse.js';
import type { ReadSettings } from './options.js';

/** A key, and its value in the path of each file, or null where that is missing. */
interface FolderKey {
  name: string;
  texts: (string | null)[];
}

/** One folder's value. */
export interface FolderValue {
  /** A column of one row. */
  column: Column;
  /** The value in the terms of `ColumnFilter`. */
  comparable: number | string | null;
}

/** A column that the paths give, with its value for each file. With no values, it is all missing. */
export interface FolderColumn {
  field: Field;
  values: FolderValue[];
}

/** Hive's name for the folder of missing values, and DuckDB's. */
const MISSING_FOLDERS = new Set(['__HIVE_DEFAULT_PARTITION__', 'NULL']);
/** A number as a program prints it. */
const NUMBER = /^-?(0\d?|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;

const foldersOf = (path: string): string[] => path.split(/[/\\]/);

/** Returns the value in a folder's name, or null if it is missing. */
export function folderText(folder: string | undefined): string | null {
  const value = folder?.slice(folder.indexOf('=') + 1);
  return value === undefined || MISSING_FOLDERS.has(value) ? null : percentDecode(value);
}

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
  return [...keys]
    .filter(([, folders]) => new Set(folders).size > 1 || !spelled.has(folders[0] ?? ''))
    .map(([name, folders]) => ({ name, texts: folders.map(folderText) }));
}

/** Infers a type that fits every value, and under which different folders stay different. */
function inferType(name: string, texts: string[]): ScalarType {
  const fits = (parse: (text: string) => unknown): boolean => {
    const values = new Set(texts.map(parse));
    return texts.length > 0 && values.size === texts.length && !values.has(undefined);
  };
  const isCode = (text: string): boolean =>
    losesDigits(text) ||
    isRounded(text, Number(text)) ||
    hasLeadingZero(text, isTimePartName(name));
  if (fits((text) => (NUMBER.test(text) && !isCode(text) ? Number(text) : undefined)))
    return 'number';
  if (fits(parseBoolean)) return 'boolean';
  return fits((text) => JSON.stringify(parseTime(text))) ? 'time' : 'string';
}

function storedTypeOf(type: Field['type'], texts: string[]): StoredType | undefined {
  const all = (pattern: RegExp): boolean =>
    texts.length > 0 && texts.every((text) => pattern.test(text));
  if (type === 'time' && all(/^\d{4}-\d\d-\d\d$/)) return { kind: 'date' };
  if (type === 'string' && all(/^(0|-?[1-9]\d*)$/) && texts.some(losesDigits))
    return { kind: 'long number', isJson: false };
  return type === 'number' && all(/^-?\d{1,15}$/)
    ? { kind: 'integer', bits: 64, signed: true }
    : undefined;
}

function parseValue(builder: BlockBuilder, text: string | null, path: string): FolderValue {
  if (text === null) builder.putMissing(0);
  else if (!builder.put(0, text, true)) throw builder.badCell(0, text, path);
  builder.endRow();
  const [column] = builder.take().columns;
  const value = column.type === 'time' ? instantAt(column, 0) : column.values[0];
  return { column, comparable: Number.isNaN(value) ? null : value };
}

/** Parses a key's values, as the type that the user declared or else as the one that fits them. */
export function folderColumn(
  { name, texts }: FolderKey,
  paths: string[],
  settings: ReadSettings,
  changes: CellChanges,
): FolderColumn {
  const missing = new MissingValues(settings.missing);
  const present = [...new Set(texts)].filter(
    (text): text is string => text !== null && !missing.isUserDefined(text),
  );
  const [typed = { name, type: inferType(name, present) }] = declaredFields([name], settings);
  const field = { ...typed, stored: storedTypeOf(typed.type, present) };
  const builder = new BlockBuilder(
    [{ field, order: settings.dateOrder, verbatim: true, isDeclared: true }],
    missing,
    changes,
  );
  const parsed = new Map<string | null, FolderValue>();
  const values = texts.map((text, file) => {
    changes.locate = () => paths[file];
    const value = parsed.get(text) ?? parseValue(builder, text, paths[file]);
    parsed.set(text, value);
    return value;
  });
  return { field, values };
}

/** Whether the rows of a folder with this value can pass a filter on its column. */
export function folderMayPass(filter: ColumnFilter, value: FolderValue | undefined): boolean {
  const comparable = value?.comparable ?? null;
  return mayPass(
    filter,
    comparable === null
      ? { allMissing: true }
      : { min: comparable, max: comparable, someMissing: false },
  );
}

/** Makes a column in which every row has this value, or none. */
export function constantColumn(
  field: Field,
  value: FolderValue | undefined,
  rows: number,
): EncodedColumn {
  if (!value) return missingColumn(field, rows);
  const { column } = value;
  return takeCells(
    column.type === 'string' ? encodeText(column.values) : column,
    new Int32Array(rows),
  );
}
