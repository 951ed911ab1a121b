// Decodes some of the record batches of an Arrow IPC file, without reading the others.
import {
  type Table as ArrowTable,
  CompressionType,
  setCompressionCodec,
  tableFromIPC,
} from '@uwdata/flechette';
import { DataError, printable } from '../../../rdd/internal/common.js';
import { decompress } from '../../../rdd/internal/compression.js';
import { RddError } from '../../../rdd/internal/index.js';
import { bufferOf } from '../../column/typed-values.js';
import { asDataError, firstBytes, type RandomAccess } from '../scan/file-bytes.js';
import { decodeLz4Frame } from './lz4-frame.js';
import { checkBatch, checkFooter, checkMessage, slotAt, target } from './verify.js';

/** The record batches from `start` up to `end`. A stream has no index, and is a single range. */
export interface BatchRange {
  start: number;
  end: number;
  bytes: number;
}

const MAGIC = Buffer.from('ARROW1');
/** A Block of the footer: the offset, the length of the metadata, and that of the body. */
const BLOCK_BYTES = 24;
const FOOTER_FIELDS = { dictionaries: 2, recordBatches: 3 };
/** What one task decodes at a time must fit in its memory. */
const MAX_DECODED_BYTES = 2 ** 30;
const RANGE_BYTES = 2 ** 23;

function tooLargeError(path: string): DataError {
  return new DataError(
    `${path} has a stream or a record batch of more than the limit of 1 GiB. Write it as an IPC file with smaller batches.`,
  );
}

/** Runs a decoding step, and turns what the decoder throws into a DataError. */
export function decoding<T>(path: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (error instanceof RddError || (error instanceof Error && 'syscall' in error))
      throw asDataError(error);
    throw new DataError(
      `${path} is damaged or is not Arrow that can be read (${printable((error as Error).message)}). Write or copy it again.`,
    );
  }
}

/** Returns a copy of a file's footer, or undefined for a stream. */
function footerOf({ size, read }: RandomAccess): Buffer | undefined {
  const head = read(0, MAGIC.length);
  if (head.toString('latin1').startsWith('FEA1')) throw new Error('it is Feather 1, not Feather 2');
  if (!head.equals(MAGIC)) return undefined;
  const tail = read(Math.max(0, size - 10), size);
  const start = size - 10 - tail.readUInt32LE(0);
  if (!tail.subarray(4).equals(MAGIC) || start < 0) throw new Error('its footer is missing');
  return Buffer.from(read(start, size - 10));
}

/** Returns the position of a list of blocks in the footer, which is a FlatBuffers table, or 0. */
const listAt = (footer: Buffer, field: number): number =>
  target(footer, slotAt(footer, footer.readUInt32LE(0), field));

function blocksOf(footer: Buffer, list: number): Buffer[] {
  const count = list && footer.readUInt32LE(list);
  if (count * BLOCK_BYTES > footer.length) throw new Error('its footer is cut short');
  const at = (i: number): number => list + 4 + i * BLOCK_BYTES;
  return Array.from({ length: count }, (_, i) => footer.subarray(at(i), at(i + 1)));
}

const sizeOf = (block: Buffer): number => block.readInt32LE(8) + Number(block.readBigInt64LE(16));

/** Divides a file's record batches into ranges. There is always one, which gives the schema. */
export function batchRanges(content: RandomAccess): BatchRange[] {
  const footer = footerOf(content);
  const ranges = [{ start: 0, end: 0, bytes: footer ? 0 : content.size }];
  for (const block of footer ? blocksOf(footer, listAt(footer, FOOTER_FIELDS.recordBatches)) : []) {
    const last = ranges[ranges.length - 1];
    if (last.bytes >= RANGE_BYTES) ranges.push({ start: last.end, end: last.end, bytes: 0 });
    ranges[ranges.length - 1].end++;
    ranges[ranges.length - 1].bytes += sizeOf(block);
  }
  return ranges;
}

/** Builds a smaller file of the dictionaries and one range of batches, with a footer to match. */
function excerpt(content: RandomAccess, footer: Buffer, { start, end }: BatchRange): Buffer[] {
  const list = listAt(footer, FOOTER_FIELDS.recordBatches);
  if (list) {
    footer.copyWithin(list + 4, list + 4 + start * BLOCK_BYTES, list + 4 + end * BLOCK_BYTES);
    footer.writeUInt32LE(end - start, list);
  }
  const pieces = [MAGIC, Buffer.alloc(2)] as Buffer[];
  let offset = MAGIC.length + 2;
  for (const field of Object.values(FOOTER_FIELDS)) {
    for (const block of blocksOf(footer, listAt(footer, field))) {
      const from = Number(block.readBigInt64LE(0));
      if (from < 0 || from + sizeOf(block) > content.size) throw new Error('a batch is cut short');
      block.writeBigInt64LE(BigInt(offset), 0);
      const padding = -sizeOf(block) & 7;
      offset += sizeOf(block) + padding;
      if (offset > 2 * MAX_DECODED_BYTES) throw tooLargeError(content.path);
      pieces.push(content.read(from, from + sizeOf(block)), Buffer.alloc(padding));
    }
  }
  const length = Buffer.alloc(4);
  length.writeUInt32LE(footer.length);
  return [...pieces, footer, length, MAGIC];
}

/** Lets the decoder unpack LZ4, which pandas writes by default, and Zstandard, up to the limit. */
function registerCodecs(path: string): void {
  let total = 0;
  const register = (
    type: 0 | 1,
    unpack: (packed: Uint8Array, output: Uint8Array) => number,
  ): void =>
    setCompressionCodec(type, {
      encode: (bytes) => bytes,
      decode(packed, size) {
        total += size;
        if (total > MAX_DECODED_BYTES) throw tooLargeError(path);
        const output = new Uint8Array(size);
        if (unpack(packed, output) !== size) throw new Error('a buffer has the wrong size');
        return output;
      },
    });
  register(CompressionType.LZ4_FRAME, decodeLz4Frame);
  register(CompressionType.ZSTD, (packed, output) =>
    firstBytes(decompress([packed], packed.length, path), output.length).copy(output),
  );
}

/** Decodes a range of record batches. */
export function decodeBatches(content: RandomAccess, range: BatchRange): ArrowTable {
  if (range.bytes > MAX_DECODED_BYTES) throw tooLargeError(content.path);
  const footer = footerOf(content);
  const pieces = footer ? excerpt(content, footer, range) : [content.read(0, content.size)];
  // The decoder needs aligned bytes, which Buffer.concat may not give.
  const bytes = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  pieces.reduce((at, piece) => at + piece.copy(bytes, at), 0);
  return decodeIpc(bytes, content.path);
}

/** Decodes a whole stream or file, and throws if it is damaged. `path` names it in errors. */
export function decodeIpc(given: Uint8Array, path: string): ArrowTable {
  const aligned = given.byteOffset % 8 === 0 ? given : new Uint8Array(given);
  const bytes = bufferOf(aligned);
  const footer = footerOf({
    path,
    size: bytes.length,
    read: (start, end) => bytes.subarray(start, end),
  });
  if (footer) {
    checkFooter(footer);
    for (const field of Object.values(FOOTER_FIELDS))
      for (const block of blocksOf(footer, listAt(footer, field)))
        checkMessage(bytes, Number(block.readBigInt64LE(0)));
  } else for (let at: number | undefined = 0; at !== undefined; ) at = checkMessage(bytes, at);
  registerCodecs(path);
  const options = { useBigInt: true, useDecimalInt: true, useBigIntTimestamp: true };
  const table = tableFromIPC(
    new Uint8Array(aligned.buffer, aligned.byteOffset, aligned.length),
    options,
  );
  if (table.numCols === 0) throw new Error('no column was found');
  for (const column of table.children) {
    if (column.length !== table.numRows) throw new Error('its columns differ in length');
    for (const batch of column.data) checkBatch(batch);
  }
  return table;
}
