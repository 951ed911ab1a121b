import { gzipSync } from 'node:zlib';
import type { Block } from '../../column/block.js';
import type { Schema } from '../../column/schema.js';

/** A format of lines, whose blocks can be formatted apart and then joined. */
export interface TextFormat {
  extension: string;
  header(schema: Schema): string;
  lines(block: Block, schema: Schema): string;
}

/** A format in which one encoder has to see a file's blocks in order. */
export interface BinaryFormat {
  extension: string;
  encode(blocks: Iterable<Block> | AsyncIterable<Block>, schema: Schema): AsyncIterable<Uint8Array>;
}

/** How a table is written. Its functions run on the workers, so they must be a module's exports. */
export type FileFormat = TextFormat | BinaryFormat;

/** Encodes text as UTF-8, gzipped on request. Concatenated gzip members are a valid file. */
export function textBytes(text: string, gzip: boolean): Uint8Array {
  return gzip ? gzipSync(text) : Buffer.from(text);
}

/** Yields the bytes of one whole file. */
export async function* fileBytes(
  blocks: Iterable<Block>,
  schema: Schema,
  format: FileFormat,
  gzip: boolean,
): AsyncGenerator<Uint8Array> {
  if ('encode' in format) return yield* format.encode(blocks, schema);
  yield textBytes(format.header(schema), gzip);
  for (const block of blocks) yield textBytes(format.lines(block, schema), gzip);
}
