import type { Context, InputFile, RDD } from '../rdd/index.js';
import { DataError, UsageError } from '../rdd/internal/common.js';
import { displayPath } from '../rdd/internal/storage.js';
import { type DeclaredType, declaredField, type Field, fieldsOf } from './column/schema.js';
import { checkReadOptions } from './formats/check-options.js';
import {
  JSON_LINES_NAME,
  printNote,
  type ReadOptions,
  type ReadSettings,
} from './formats/scan/options.js';
import { BAD_ROW_SCHEMA, type BadRow, rethrowUnwrapped } from './formats/scan/scan.js';
import type { Untyped } from './row-types.js';
import { Table } from './table.js';

/**
 * Reads a file, a folder or a glob as one table: delimited text, JSON, JSON Lines, a workbook,
 * Parquet, Arrow, ARFF or LIBSVM, compressed or not. Folders named `key=value` become columns.
 *
 * It detects the layout and the types now, mostly from each file's first rows. The rows are parsed
 * by each action, so `cache()` a table that is used twice. A bad cell fails that action, unless
 * `badRows` is given. A job that nobody watches should give `strict` and `schema`.
 *
 * `T` declares the type of a row for the compiler. It is not checked against the files.
 *
 * @example
 * ```ts
 * const customers = await readTable(sc, 'customers.csv', { types: { id: 'string' } });
 * customers.schema[0]; // => { name: 'id', type: 'string' }
 * await customers.count(); // => 200
 * ```
 */
export async function readTable<T = Untyped>(
  sc: Context,
  path: string,
  options: ReadOptions = {},
): Promise<Table<T>> {
  if (typeof path !== 'string' || typeof sc?.files !== 'function') {
    throw new UsageError("readTable takes a context and a path: readTable(sc, 'data.csv').");
  }
  checkReadOptions(options);
  const { onNote = printNote, signal, schema, ...given } = options;
  const noted = new Set<string>();
  const note = (text: string, topic?: string): void => {
    if (!topic || !noted.has(topic)) onNote(text);
    if (topic) noted.add(topic);
  };
  const fields = schema && fieldsOf(schema);
  const settings: ReadSettings = {
    ...structuredClone(given),
    schema: fields && Object.fromEntries(fields.map((field) => [field.name, declaredType(field)])),
  };
  const paths = [given.fileColumn ?? []].flat().map((name) => declaredField(name, 'string'));
  const columns = fields?.concat(paths);
  const found = await sc.files(path);
  const shown = displayPath(path);
  const files = found.filter(({ size }) => size > 0);
  if (files.length === 0) checkEmptyInput(found, settings, shown);
  for (const file of found) if (file.size === 0) note(`${file.path} is empty.`);
  if (files.length === 0) return Table.fromRdd(sc.parallelize([], 1), columns);
  const { openSource } = await import('./formats/open-source.js');
  const source = await openSource({ sc, settings, signal, note, noted }, files, shown);
  if (source.badRows) await reportBadRows(source.badRows, settings.badRows as string, note, signal);
  return Table.fromSource(
    sc,
    source,
    columns?.map(({ name }) => name),
  );
}

const declaredType = (field: Field): DeclaredType =>
  field.type === 'vector' ? { vector: field.size } : field.type;

/**
 * Checks files of no bytes. That is how JSON Lines holds no rows; in other formats it means a
 * failed export.
 */
function checkEmptyInput(files: InputFile[], { format, schema }: ReadOptions, shown: string): void {
  const isLines = format
    ? format === 'jsonl'
    : files.every(({ path }) => JSON_LINES_NAME.test(path));
  if (isLines && schema) return;
  const remedy = isLines ? ', or give --schema to read it as a table without rows' : '';
  throw new DataError(`${shown} is empty. Export or copy it again${remedy}.`);
}

/** Finds the bad rows in a pass of its own, so that each is counted once, whatever actions follow. */
async function reportBadRows(
  rows: RDD<BadRow>,
  badRows: string,
  note: (text: string) => void,
  signal: AbortSignal | undefined,
): Promise<void> {
  const count = await rows.cache().count({ signal }).catch(rethrowUnwrapped);
  try {
    if (count === 0) return;
    const { file, line, reason } = await rows.first({ signal });
    if (badRows !== 'skip') {
      const table = await Table.fromRdd(rows, BAD_ROW_SCHEMA);
      await table.writeJsonl(badRows.replace(/[/\\]?$/, '/'), { mode: 'append', signal });
    }
    const skipped = count === 1 ? '1 bad row was skipped' : `${count} bad rows were skipped`;
    const saved = badRows === 'skip' ? '' : `, and added to ${displayPath(badRows)}`;
    note(`${skipped}${saved}. The first is ${file}, line ${line}: ${reason}`);
  } finally {
    rows.unpersist();
  }
}
