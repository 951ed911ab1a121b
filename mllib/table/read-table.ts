import type { Context } from '../../rdd/index.js';
import { DataError, UsageError } from '../core/errors.js';
import { checkReadOptions } from './formats/check-options.js';
import { READERS } from './formats/readers.js';
import { folderColumn, folderKeys } from './formats/scan/folders.js';
import { printNote, type ReadOptions } from './formats/scan/options.js';
import { Table } from './table.js';

/**
 * Reads a file, a folder or a glob as one table: delimited text, JSON Lines, Parquet, ARFF or
 * LIBSVM, gzipped or not. The files are the driver's; hosts need no copy.
 *
 * It detects the layout and the types now, which costs up to two passes over the text. The rows are
 * parsed by each action, so `cache()` a table that is used twice. A bad cell fails that action.
 *
 * @example
 * ```ts
 * const customers = await readTable(sc, 'customers.csv', { types: { id: 'string' } });
 * customers.schema[0]; // => { name: 'id', type: 'string' }
 * await customers.count(); // => 200
 * ```
 */
export async function readTable(
  sc: Context,
  path: string,
  options: ReadOptions = {},
): Promise<Table> {
  if (typeof path !== 'string' || typeof sc?.files !== 'function') {
    throw new UsageError("readTable takes a context and a path: readTable(sc, 'data.csv').");
  }
  checkReadOptions(options);
  const { onNote: note = printNote, signal, ...given } = options;
  const settings = structuredClone(given);
  const found = await sc.files(path);
  const files = found.filter(({ size }) => size > 0);
  if (files.length === 0) throw new DataError(`${path} is empty. Export or copy it again.`);
  for (const file of found) if (file.size === 0) note(`${file.path} is empty.`);
  const { detectFormat } = await import('./formats/detect-format.js');
  const format = settings.format ?? detectFormat(files, settings);
  const paths = files.map((file) => file.path);
  const folders = folderKeys(paths, path).map((key) => folderColumn(key, paths, settings));
  const source = await READERS[format]({ sc, files, folders, settings, signal, note });
  return Table.fromSource(sc, { label: `${format} ${path}`, ...source });
}
