// Finds the tables inside one JSON value, in the shapes that web services and pandas give them.
import { DataError, quoted } from '../../../rdd/internal/common.js';
import { writtenNumber } from '../../column/json-values.js';
import { isTimeText } from '../../inference/cell-stats.js';

/** A table in a document. */
export interface DocumentTable {
  /** The keys that lead to it, joined by points. It is empty for the whole document. */
  path: string;
  rows: number;
  columns: number;
  /** Returns the names and values of a row. */
  row(index: number): [string, unknown][];
  /** Says why it cannot be read, if so. */
  fault?: string;
}

type Shape = Omit<DocumentTable, 'path'>;
type JsonObject = Record<string, unknown>;

const MAX_TABLE_DEPTH = 8;

const isObject = (value: unknown): value is JsonObject =>
  value instanceof Object && !Array.isArray(value);
const isScalar = (value: unknown): boolean => !(value instanceof Object);
const isListOf = <T>(value: unknown, test: (item: unknown) => item is T): value is T[] =>
  Array.isArray(value) && value.length > 0 && value.every(test);
const isString = (value: unknown): value is string =>
  typeof value === 'string' && writtenNumber(value) === undefined;
const isArray = (value: unknown): value is unknown[] => Array.isArray(value);
const isRowLabel = (key: string): boolean => /^\d+$/.test(key) || isTimeText(key);

/** Puts the rows' labels in front as the column "index", unless they only count the rows. */
function withIndex(shape: Shape, labels: unknown[], names: string[]): Shape {
  if (labels.every((label, i) => String(label) === String(i))) return shape;
  let name = 'index';
  while (names.includes(name)) name = `_${name}`;
  const labelValue = (label: unknown): unknown =>
    isString(label) && /^(0|[1-9]\d{0,14})$/.test(label) ? Number(label) : label;
  return { ...shape, row: (i) => [[name, labelValue(labels[i])], ...shape.row(i)] };
}

/** `[{"time": …, "power": …}, …]` */
function fromRecords(records: JsonObject[]): Shape {
  const columns = Object.keys(records[0]).length;
  return { rows: records.length, columns, row: (i) => Object.entries(records[i]) };
}

/** `[[…, …], …]`, under the given names, or under a first row of names, or under none. */
function fromRows(all: unknown[][], given?: string[]): Shape {
  const [first, second] = all;
  const isHeader = !given && second && first.every(isString) && !second.every(isString);
  const rows = isHeader ? all.slice(1) : all;
  const names = given ?? first.map((cell, c) => (isHeader ? String(cell) : `c${c + 1}`));
  const ragged = rows.findIndex((row) => row.length !== names.length);
  const shape: Shape = {
    rows: rows.length,
    columns: names.length,
    row: (i) => names.map((name, c) => [name, rows[i][c]]),
  };
  if (ragged >= 0)
    shape.fault = `row ${ragged + 1} has ${rows[ragged].length} values for ${names.length} columns`;
  if (new Set(names).size < names.length) shape.fault = 'two columns have the same name';
  return shape;
}

/** `{"columns": […], "data": [[…], …]}` */
function fromNamedRows(object: JsonObject): Shape | undefined {
  const names = object.columns ?? object.fields ?? object.column_names;
  const rows = object.data ?? object.values ?? object.rows;
  if (!isListOf(names, isString) || !isListOf(rows, isArray)) return undefined;
  const { index } = object;
  const hasIndex = isArray(index) && index.length === rows.length;
  return withIndex(fromRows(rows, names), hasIndex ? index : [], names);
}

/** `{"time": […], "power": […]}`. One array beside other values is a vector in a record. */
function fromColumns(object: JsonObject): Shape | undefined {
  const arrays = Object.entries(object).filter((entry): entry is [string, unknown[]] =>
    isArray(entry[1]),
  );
  const plain = arrays.filter(([, values]) => values.every(isScalar));
  const rows = plain.reduce((most, [, values]) => Math.max(most, values.length), 0);
  const long = arrays.filter(([, { length }]) => length * 2 > rows && length <= rows);
  if (rows === 0 || long.length < Math.min(2, Object.keys(object).length)) return undefined;
  const [full, short] = [true, false].map((isFull) =>
    long.find(([, { length }]) => (length === rows) === isFull),
  );
  return {
    rows,
    columns: long.length,
    row: (i) => long.map(([name, values]) => [name, values[i]]),
    fault:
      full &&
      short &&
      `${quoted(full[0])} has ${rows} values, but ${quoted(short[0])} has ${short[1].length}`,
  };
}

/** `{"power": {"0": …, "1": …}}` and `{"0": {"power": …}}`, where numbers or times label the rows. */
function fromLabelled(object: JsonObject): Shape | undefined {
  const [keys, values] = [Object.keys(object), Object.values(object)];
  if (!isListOf(values, isObject)) return undefined;
  const innerKeys = [...new Set(values.flatMap((value) => Object.keys(value)))];
  if (innerKeys.length > 0 && innerKeys.every(isRowLabel)) {
    const row = (i: number): [string, unknown][] =>
      keys.map((name, c) => [name, values[c][innerKeys[i]] ?? null]);
    return withIndex({ rows: innerKeys.length, columns: keys.length, row }, innerKeys, keys);
  }
  return keys.every(isRowLabel) ? withIndex(fromRecords(values), keys, innerKeys) : undefined;
}

function tablesIn(value: unknown, keys: string[]): DocumentTable[] {
  if (isScalar(value) || keys.length > MAX_TABLE_DEPTH) return [];
  const at = (shape: Shape): DocumentTable => ({ ...shape, path: keys.join('.') });
  if (isListOf(value, isObject)) {
    // A list of one result is often just a wrapper around the table.
    const inner = value.length === 1 ? tablesIn(value[0], keys) : [];
    return inner.some(({ rows }) => rows > 1) ? inner : [at(fromRecords(value))];
  }
  if (isListOf(value, isArray)) return [at(fromRows(value))];
  if (!isObject(value)) return [];
  const whole = fromNamedRows(value) ?? fromLabelled(value);
  if (whole) return [at(whole)];
  const columns = fromColumns(value);
  const names = new Set(columns?.row(0).map(([name]) => name));
  const inner = Object.entries(value).flatMap(([key, child]) =>
    names.has(key) ? [] : tablesIn(child, [...keys, key]),
  );
  return columns ? [at(columns), ...inner] : inner;
}

/** Finds a document's tables. An object that holds none is a table of one row. */
export function documentTables(document: unknown, path: string): DocumentTable[] {
  const tables = tablesIn(document, []);
  if (tables.length > 0) return tables;
  if (isObject(document)) return [{ ...fromRecords([document]), path: '' }];
  if (isArray(document) && document.length > 0 && document.every(isScalar))
    return [{ ...fromRows(document.map((value) => [value])), path: '' }];
  throw new DataError(`${path} holds no table. Write it as an array of objects, one for each row.`);
}
