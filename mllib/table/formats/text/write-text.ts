// The part of writing that CSV and JSON Lines share.
import { gzipSync } from 'node:zlib';
import type { RDD } from '../../../../rdd/index.js';
import type { Block } from '../../column/block.js';
import { writeOutputFile } from '../output/output-file.js';

/** Returns the text of one column's cell in a given row. */
export type CellFormatter = (row: number) => string;

/** Formats a number so that it reads back exactly, negative zero included. */
export const numberText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

/** Encodes text as UTF-8, gzipped on request. Concatenated gzip members are a valid file. */
export function encodeText(text: string, gzip: boolean): Uint8Array {
  return gzip ? gzipSync(text) : Buffer.from(text);
}

/**
 * Writes `header` and then each block's text, gzipped if `path` ends in .gz. The workers format and
 * compress the blocks, and the driver appends them to the file in order.
 */
export async function writeText(
  blocks: RDD<Block>,
  header: string,
  formatBlock: (block: Block) => string,
  path: string,
  signal?: AbortSignal,
): Promise<void> {
  const gzip = /\.gz$/i.test(path);
  const parts = blocks.map((block) => encodeText(formatBlock(block), gzip));
  async function* content(): AsyncGenerator<Uint8Array> {
    yield encodeText(header, gzip);
    yield* parts.toLocalIterator({ signal });
  }
  await writeOutputFile(path, content());
}
