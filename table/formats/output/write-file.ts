// Writes a table as one file. The workers format its rows, and the driver joins them in order.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { InputFile, RDD } from '../../../rdd/index.js';
import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { RddError } from '../../../rdd/internal/index.js';
import {
  displayPath,
  existingFile,
  readContent,
  type SaveMode,
  writeOutputFile,
} from '../../../rdd/internal/storage.js';
import type { Block } from '../../column/block.js';
import type { Schema } from '../../column/schema.js';
import {
  type BinaryFormat,
  type FileFormat,
  type FileTimes,
  settledSchema,
  type TextFormat,
  type TextStyle,
  textBytes,
} from './file-format.js';

/** Returns what follows these cells at the start of a text, which may have put them in quotes. */
function afterCells(text: string, cells: string[], delimiter: string): string | undefined {
  let at = 0;
  for (const [c, cell] of cells.entries()) {
    const before = c > 0 ? delimiter : '';
    const found = [before + cell, `${before}"${cell}"`].find((own) => text.startsWith(own, at));
    if (found === undefined) return undefined;
    at += found.length;
  }
  return text.slice(at);
}

/**
 * Yields an old file's content, which must begin as the new rows' file would, and a line end if it
 * lacks one. Returns whether its lines end in CRLF.
 */
async function* oldText(
  old: InputFile,
  schema: Schema,
  { header, extension }: TextFormat,
  style: TextStyle,
): AsyncGenerator<Uint8Array, boolean> {
  const { gzip, delimiter } = style;
  const content: AsyncIterable<Uint8Array> = gzip
    ? pipeline(Readable.from(readContent(old)), createGunzip(), () => {})
    : readContent(old);
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const refusal = (problem: string): DataError =>
    new DataError(`Rows cannot be added to ${old.path}, which ${problem}.`);
  const headerOf = (own: Schema): string => header(own, style).replace(/\r?\n$/, '');
  const names = headerOf(schema);
  let start = '';
  let last = 10;
  try {
    for await (const chunk of content) {
      const text = decoder.decode(chunk, { stream: true });
      // This is room for the header with any quotes, or for a first row.
      if (start.length < 3 * names.length + 2 ** 16) start += text;
      last = chunk.at(-1) ?? last;
      if (!gzip) yield chunk;
    }
  } catch (error) {
    if (!/^(Z_|ERR_ENCODING)/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    throw refusal(`is not ${gzip ? 'gzipped ' : ''}UTF-8 text. Write to another path`);
  }
  if (extension === 'jsonl' && !/^\s*(\{|$)/.test(start))
    throw refusal('is not JSON Lines. Write to another path');
  const cells = names === '' ? [] : schema.map((field) => headerOf([field]));
  const rest = afterCells(start, cells, delimiter);
  if (rest === undefined || (names !== '' && !/^([\r\n]|$)/.test(rest)))
    throw refusal(
      `does not begin with the header ${names}. Select its columns in its order, and give its delimiter`,
    );
  if (gzip) yield* readContent(old);
  const crlf = extension === 'csv' && /^[^\n]*\r\n/.test(rest);
  if (last !== 10) yield textBytes(crlf ? '\r\n' : '\n', gzip);
  return crlf;
}

async function* joinedText(
  blocks: RDD<Block>,
  schema: Schema,
  format: TextFormat,
  given: TextStyle,
  old: InputFile | undefined,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array> {
  const { header, lines } = format;
  if (!old) yield textBytes(header(schema, given), given.gzip);
  const style =
    old && (yield* oldText(old, schema, format, given)) ? { ...given, crlf: true } : given;
  yield* blocks
    .map((block) => textBytes(lines(block, schema, style), style.gzip))
    .toLocalIterator({ signal });
}

/** Writes a binary file, and starts over if a time turns out finer than the unit that was chosen. */
async function writeBinary(
  blocks: RDD<Block>,
  schema: Schema,
  format: BinaryFormat,
  path: string,
  signal: AbortSignal | undefined,
): Promise<void> {
  let settled: Schema | undefined;
  async function* content(): AsyncGenerator<Uint8Array> {
    const times: FileTimes = [];
    yield* format.encode(blocks.toLocalIterator({ signal }), schema, times);
    settled = settledSchema(schema, times);
    if (settled) throw new RddError('The file must be written again.');
  }
  await writeOutputFile(path, content()).catch((error) =>
    settled ? writeBinary(blocks, settled, format, path, signal) : Promise.reject(error),
  );
}

/** Writes one file, whole or not at all. An append copies the old file, so that a failure leaves it as it was. */
export async function writeOneFile(
  blocks: RDD<Block>,
  { schema, format, style }: { schema: Schema; format: FileFormat; style: TextStyle },
  path: string,
  mode: SaveMode = 'overwrite',
  signal?: AbortSignal,
): Promise<void> {
  const old = mode === 'overwrite' ? undefined : await existingFile(path);
  if (old && mode === 'ignore') return;
  if (old && mode === 'error')
    throw new RddError(
      `${displayPath(path)} already exists. Remove it, or give another mode or path.`,
    );
  const kept = old?.size ? old : undefined;
  if ('lines' in format) {
    const checked =
      kept && (await format.beside?.(blocks, { schema, format, style, keys: [] }, kept));
    return writeOutputFile(
      path,
      joinedText(checked ?? blocks, schema, format, style, kept, signal),
    );
  }
  if (kept)
    throw new UsageError(
      `Rows cannot be added to the Parquet file ${displayPath(path)}. Append to a folder, whose path ends in a slash.`,
    );
  await writeBinary(blocks, schema, format, path, signal);
}
