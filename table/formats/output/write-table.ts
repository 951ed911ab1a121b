import type { RDD } from '../../../rdd/index.js';
import { UsageError } from '../../../rdd/internal/common.js';
import { checkOutputPath, writeOutputFile } from '../../../rdd/internal/storage.js';
import type { Block } from '../../column/block.js';
import { columnIndex, type Schema } from '../../column/schema.js';
import { type FileFormat, type TextFormat, textBytes } from './file-format.js';

/** The options of a table's `writeCsv`, `writeJsonl` and `writeParquet`. */
export interface WriteOptions {
  /**
   * Columns whose values name `key=value` folders, and are left out of the files. The path is then a
   * folder of parts. Default: none.
   */
  partitionBy?: string | readonly string[];
  /** Compresses CSV or JSON Lines. Default: only if the path ends in `.gz` or `.gz/`. */
  compression?: 'gzip';
  /** Cancels the action when it aborts, and the action's promise then rejects. */
  signal?: AbortSignal;
}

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

/** The workers format and compress the blocks, and the driver joins them in order. */
async function* joinedText(
  blocks: RDD<Block>,
  schema: Schema,
  { header, lines }: TextFormat,
  gzip: boolean,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array> {
  yield textBytes(header(schema), gzip);
  yield* blocks.map((block) => textBytes(lines(block, schema), gzip)).toLocalIterator({ signal });
}

/** Writes a table's blocks as one file, or as a folder of parts if the path ends in a slash. */
export async function writeTable(
  blocks: RDD<Block>,
  schema: Schema,
  format: FileFormat,
  path: string,
  { partitionBy, compression, signal }: WriteOptions = {},
): Promise<void> {
  checkOutputPath(path);
  const isText = 'lines' in format;
  if (compression !== undefined && (compression !== 'gzip' || !isText))
    throw new UsageError("The only compression is 'gzip', and only for CSV and JSON Lines.");
  const gzip = isText && (compression === 'gzip' || /\.gz[/\\]?$/i.test(path));
  const keys = partitionKeys(schema, partitionBy);
  if (keys.length > 0 || /[/\\]$/.test(path)) {
    const { writeParts } = await import('./write-parts.js');
    return writeParts(blocks, { schema, format, gzip, keys }, path, signal);
  }
  await writeOutputFile(
    path,
    isText
      ? joinedText(blocks, schema, format, gzip, signal)
      : format.encode(blocks.toLocalIterator({ signal }), schema),
  );
}
