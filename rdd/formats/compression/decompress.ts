// Decompresses a stream of chunks synchronously, holding only the decoder's window in memory.

import { bunzip2 } from './bzip2.js';
import { inflate } from './deflate.js';
import { ArchiveError } from './errors.js';
import { withFirstChunk } from './file-chunks.js';
import { type Compression, compressionOf } from './signatures.js';
import { unxz } from './xz.js';
import { unzstd } from './zstd.js';

/** Turns the chunks of the file at `path` into those of its content. */
export type Decoder = (packed: Iterable<Uint8Array>, path: string) => Iterable<Uint8Array>;

/** The decoder of each compression. */
export const DECODERS: Record<Compression, Decoder> = {
  gzip: (packed, path) => inflate(packed, path, 'gzip'),
  zstd: unzstd,
  bzip2: bunzip2,
  xz: unxz,
};

/** The first chunk is small, so that a look at a file's start decodes little. */
const FIRST_CHUNK_BYTES = 2 ** 16;
const CHUNK_BYTES = 2 ** 19;
/** A file may unpack to any multiple of its size up to this many bytes. */
const UNCHECKED_BYTES = 2 ** 30;
/** Deflate reaches 1032 to 1, so no plain gzip file is refused. */
const MAX_RATIO = 2000;

/** Joins a decoder's small pieces into chunks. */
function* joined(pieces: Iterable<Uint8Array>): Generator<Buffer> {
  const held: Uint8Array[] = [];
  let size = 0;
  let wanted = FIRST_CHUNK_BYTES;
  for (const piece of pieces) {
    held.push(piece);
    size += piece.length;
    if (size < wanted) continue;
    yield Buffer.concat(held.splice(0));
    size = 0;
    wanted = CHUNK_BYTES;
  }
  if (size > 0) yield Buffer.concat(held);
}

/** Refuses a file that unpacks to far more than any real data does. */
export function checkRatio(path: string, packedSize: number, size: number): void {
  if (size <= UNCHECKED_BYTES || size <= packedSize * MAX_RATIO) return;
  throw new ArchiveError(
    `${path} unpacks to more than 1 GiB and more than ${MAX_RATIO} times its size, which is the limit. ` +
      'If it does hold data, unpack it first.',
  );
}

/**
 * Yields the content of `packedSize` bytes that `chunks` gives. They may be compressed in any way
 * that has a signature, or not at all.
 */
export function* decompress(
  chunks: Iterable<Uint8Array>,
  packedSize: number,
  path: string,
): Generator<Buffer> {
  const content = withFirstChunk(joined(chunks), (first, all) => {
    const compression = compressionOf(first);
    return compression ? joined(DECODERS[compression](all, path)) : all;
  });
  let size = 0;
  for (const chunk of content) {
    size += chunk.length;
    checkRatio(path, packedSize, size);
    yield chunk;
  }
}
