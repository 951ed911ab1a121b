import type { RDD } from '../../../rdd/index.js';
import {
  type Checked,
  checkOptions,
  option,
  UsageError,
  warn,
} from '../../../rdd/internal/common.js';
import {
  checkOutputPath,
  displayPath,
  SAVE_MODES,
  type SaveMode,
} from '../../../rdd/internal/storage.js';
import type { Block } from '../../column/block.js';
import { columnIndex, type Schema, typeWarnings } from '../../column/schema.js';
import { CSV_RULES } from '../scan/options.js';
import type { OpenFile } from './appending.js';
import { type FileFormat, NEEDS_CRLF } from './file-format.js';
import { writeOneFile } from './write-file.js';

/** The options of a table's `writeCsv`, `writeJsonl` and `writeParquet`. */
export interface WriteOptions {
  /**
   * Columns whose values name `key=value` folders, and are left out of the files. The path is then a
   * folder of parts. Default: none.
   */
  partitionBy?: string | readonly string[];
  /** Compresses CSV or JSON Lines. Default: only if the path ends in `.gz` or `.gz/`. */
  compression?: 'gzip';
  /**
   * What to do where data exists: fail, replace it, replace only the `key=value` folders that get
   * rows, add to it, or write nothing. Default: a file is replaced, and a folder is refused.
   */
  mode?: 'error' | 'overwrite' | 'overwrite-partitions' | 'append' | 'ignore';
  /** Cancels the action when it aborts, and the action's promise then rejects. */
  signal?: AbortSignal;
}

/** The options of a table's `writeCsv`. */
export interface CsvWriteOptions extends WriteOptions {
  /** One ASCII character. Default: a comma. */
  delimiter?: string;
  /** Whether the first line names the columns. Default: true. */
  header?: boolean;
  /** What escapes a quote inside quotes: another quote (the default), or a backslash as Spark expects. */
  escape?: '"' | '\\';
  /** Whether text that a spreadsheet would run as a formula gets an apostrophe in front. Default: true. */
  escapeFormulas?: boolean;
}

const RULES = {
  partitionBy: option.any<WriteOptions['partitionBy']>(),
  compression: option.any<'gzip'>(),
  mode: option.choice<SaveMode>(SAVE_MODES),
  signal: option.signal(),
};
const WRITERS: Record<string, string> = {
  csv: 'writeCsv',
  jsonl: 'writeJsonl',
  parquet: 'writeParquet',
};

function partitionKeys(schema: Schema, partitionBy: WriteOptions['partitionBy'] = []): number[] {
  const names = [partitionBy].flat();
  if (names.some((name) => typeof name !== 'string'))
    throw new UsageError(
      "partitionBy takes the names of columns, as in { partitionBy: ['plant'] }.",
    );
  const keys = [...new Set(names.map((name) => columnIndex(schema, name)))];
  const vector = keys.find((key) => schema[key].type === 'vector');
  if (vector !== undefined)
    throw new UsageError(`"${schema[vector].name}" holds vectors, which cannot name a folder.`);
  if (keys.length < schema.length) return keys;
  throw new UsageError('partitionBy names every column. Leave at least one for the files.');
}

/** Writes a table's blocks as one file, or as a folder of parts if the path ends in a slash. */
export async function writeTable(
  blocks: RDD<Block>,
  schema: Schema,
  format: FileFormat,
  path: string,
  open: OpenFile,
  given: CsvWriteOptions = {},
): Promise<void> {
  checkOutputPath(path);
  const rules = format.extension === 'csv' ? { ...RULES, ...CSV_RULES } : RULES;
  const options: Checked<typeof RULES> & Partial<Checked<typeof CSV_RULES>> = checkOptions(
    WRITERS[format.extension],
    given,
    rules,
  );
  const {
    compression,
    mode,
    signal,
    delimiter = ',',
    header = true,
    escape: mark = '"',
    escapeFormulas = true,
  } = options;
  const isText = 'lines' in format;
  if (compression !== undefined && (compression !== 'gzip' || !isText))
    throw new UsageError("The only compression is 'gzip', and only for CSV and JSON Lines.");
  const gzip = isText && (compression === 'gzip' || /\.gz[/\\]?$/i.test(path));
  const style = { gzip, delimiter, header, escape: mark, escapeFormulas };
  const keys = partitionKeys(schema, options.partitionBy);
  for (const warning of isText ? [] : typeWarnings(schema)) warn(blocks.context, warning);
  const isFolder = keys.length > 0 || /[/\\]$/.test(path);
  if (mode === 'overwrite-partitions' && keys.length === 0) {
    const problem = isFolder
      ? 'gets no key=value folders to replace'
      : 'names one file, which has no partitions';
    throw new UsageError(
      `${displayPath(path)} ${problem}. Give partitionBy, or the mode 'overwrite'.`,
    );
  }
  async function write(crlf: boolean): Promise<void> {
    const layout = { schema, format, style: { ...style, crlf }, keys };
    if (!isFolder) return writeOneFile(blocks, layout, path, mode, signal);
    const { writeParts } = await import('./write-parts.js');
    return writeParts(blocks, layout, path, mode, signal, open);
  }
  await write(false).catch((error) => {
    if (error?.cause?.message !== NEEDS_CRLF) throw error;
    warn(
      blocks.context,
      `${NEEDS_CRLF} To tell it from a row with no values, ${displayPath(path)} is written ` +
        'again with CRLF line ends. Read it with --strict to get every row as it was.',
    );
    return write(true);
  });
}
