// Reads the bytes of a file or of a zip archive's member, and decompresses them.
import type { InputFile } from '../../../rdd/index.js';
import { DataError } from '../../../rdd/internal/common.js';
import {
  ArchiveError,
  compressionOf,
  decompress,
  entryChunks,
  type SeekableBytes,
  SIGNATURE_BYTES,
  type ZipEntry,
} from '../../../rdd/internal/compression.js';

const CHUNK_BYTES = 2 ** 20;
/** A compressed file whose format is not read from front to back is unpacked in memory. */
const MAX_UNPACKED_BYTES = 2 ** 30;

/** A file inside a zip archive. Its path continues the archive's, and its size is the packed one. */
export interface ZipMember {
  path: string;
  size: number;
  archive: InputFile;
  entry: ZipEntry;
}

/** A file that a table is read from. */
export type TableFile = InputFile | ZipMember;

/** Content that can be read at any offset. A range is cut off where the content ends. */
export interface RandomAccess extends SeekableBytes {
  read(start: number, end: number): Buffer;
}

/** Turns a decompressor's refusal into a DataError, and returns any other error as it is. */
export const asDataError = (error: unknown): unknown =>
  error instanceof ArchiveError ? new DataError(error.message) : error;

/** Returns the only host that has a file, for a hosts:// path. */
export const hostOf = (file: TableFile): string | undefined =>
  ('entry' in file ? file.archive : file).host;

/**
 * Reads bytes `start` to `end` of a file that is not packed, or fewer if the file ends first. A
 * caller that will read on gives the offset `until`, up to which a store is then read ahead.
 */
export function readBytes(file: TableFile, start: number, end: number, until?: number): Buffer {
  if ('entry' in file) throw new TypeError(`${file.path} can be read only from its start.`);
  if (start >= Math.min(end, file.size)) return Buffer.alloc(0);
  const bytes = file.readAhead(start, Math.min(end, file.size), until);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Whether a file is compressed, whatever its name, or is a member of an archive. */
export function isPacked(file: TableFile): boolean {
  return 'entry' in file || compressionOf(readBytes(file, 0, SIGNATURE_BYTES)) !== undefined;
}

/** Yields bytes `start` to `end` of a file as they are on disk, without decompressing. */
export function* rawChunks(file: TableFile, start: number, end: number): Generator<Buffer> {
  const stop = Math.min(end, file.size);
  for (let at = start; at < stop; at += CHUNK_BYTES) {
    yield readBytes(file, at, Math.min(at + CHUNK_BYTES, stop), stop);
  }
}

/** Yields a file's content from its start, decompressed if it is packed. */
export function* contentChunks(file: TableFile): Generator<Buffer> {
  try {
    const stored =
      'entry' in file ? entryChunks(file.archive, file.entry) : rawChunks(file, 0, file.size);
    yield* decompress(stored, file.size, file.path);
  } catch (error) {
    throw asDataError(error);
  }
}

/** The first `size` bytes of some chunks, or all if there are fewer. */
export function firstBytes(chunks: Iterable<Buffer>, size: number): Buffer {
  const taken: Buffer[] = [];
  let length = 0;
  for (const chunk of chunks) {
    taken.push(chunk);
    length += chunk.length;
    if (length >= size) break;
  }
  return Buffer.concat(taken, Math.min(size, length));
}

/** Unpacks a file twice, so that one past the limit is refused before it takes any memory. */
function unpackedInMemory(file: TableFile): Buffer {
  const check = (size: number): void => {
    if (size > MAX_UNPACKED_BYTES)
      throw new DataError(`${file.path} unpacks to more than the limit of 1 GiB. Unpack it first.`);
  };
  if ('entry' in file) check(file.entry.size);
  let size = 0;
  for (const chunk of contentChunks(file)) {
    size += chunk.length;
    check(size);
  }
  const content = Buffer.alloc(size);
  let at = 0;
  for (const chunk of contentChunks(file)) at += chunk.copy(content, at);
  return content;
}

/** Opens a file's content for reading at any offset. A packed file is unpacked in memory. */
export function randomAccess(file: TableFile): RandomAccess {
  const { path, size } = file;
  if (!isPacked(file)) return { path, size, read: (start, end) => readBytes(file, start, end) };
  const content = unpackedInMemory(file);
  return { path, size: content.length, read: (start, end) => content.subarray(start, end) };
}
