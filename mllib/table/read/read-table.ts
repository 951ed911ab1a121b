import type { Context } from '../../../rdd/index.js';
import { DataError, UsageError } from '../errors.js';
import type { Table } from '../table.js';
import { checkReadOptions } from './check-options.js';
import { formatOf } from './format.js';
import { printNote, type ReadOptions } from './options.js';
import type { Reading } from './reading.js';

/** A format's reader, and the libraries behind it, are loaded only for a file in that format. */
const READERS: Record<NonNullable<ReadOptions['format']>, (reading: Reading) => Promise<Table>> = {
  csv: async (reading) => (await import('./csv/read-csv.js')).readCsv(reading),
  jsonl: async (reading) => (await import('./jsonl.js')).readJsonl(reading),
  parquet: async (reading) => (await import('./parquet/read-parquet.js')).readParquet(reading),
  arff: async (reading) => (await import('./arff/read-arff.js')).readArff(reading),
  libsvm: async (reading) => (await import('./libsvm.js')).readLibsvm(reading),
};

/**
 * Reads a file, a folder or a glob as one table: delimited text, JSON Lines, Parquet, ARFF or
 * LIBSVM, gzipped or not. The files are the driver's; hosts need no copy.
 *
 * It finds the layout and the types now, which costs up to two passes over the text. The rows are
 * parsed by each action, so `cache()` a table that is used twice. A bad cell fails that action.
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
  const format = settings.format ?? formatOf(files, settings);
  return READERS[format]({ sc, files, settings, signal, note });
}
