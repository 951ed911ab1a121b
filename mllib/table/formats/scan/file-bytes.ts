// Reads a file's bytes in chunks, and decompresses gzip.
import { Gunzip } from 'minizlib';
import type { InputFile } from '../../../../rdd/index.js';
import { DataError } from '../../../core/errors.js';

const CHUNK_BYTES = 2 ** 20;
/** Deflate shrinks by at most 1032 to 1, so this many bytes unpack to at most 33 MB. */
const PACKED_BYTES = 2 ** 15;

/** Reads bytes `start` to `end` of a file, or fewer if the file ends first. */
export function readBytes(file: InputFile, start: number, end: number): Buffer {
  if (start >= Math.min(end, file.size)) return Buffer.alloc(0);
  const bytes = file.read(start, Math.min(end, file.size));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Whether a file is gzipped, whatever its name. */
export function isGzipped(file: InputFile): boolean {
  return readBytes(file, 0, 3).toString('hex') === '1f8b08';
}

/** Yields bytes `start` to `end` of a file as they are on disk, without decompressing. */
export function* rawChunks(file: InputFile, start: number, end: number): Generator<Buffer> {
  const stop = Math.min(end, file.size);
  for (let at = start; at < stop; at += CHUNK_BYTES) {
    yield readBytes(file, at, Math.min(at + CHUNK_BYTES, stop));
  }
}

/** Yields a gzipped file's content. It uses minizlib, as node:zlib has no synchronous stream. */
export function* gunzippedChunks(file: InputFile): Generator<Buffer> {
  const gunzip = new Gunzip({});
  const unpacked: Buffer[] = [];
  let failure: unknown;
  gunzip.on('data', (chunk) => unpacked.push(chunk));
  gunzip.on('error', (error) => {
    failure ??= error;
  });
  const drain = (): Buffer => {
    if (failure === undefined) return Buffer.concat(unpacked.splice(0));
    throw new DataError(
      `${file.path} is a damaged or incomplete gzip file (${(failure as Error).message}). ` +
        'Copy or download it again.',
    );
  };
  try {
    for (const chunk of rawChunks(file, 0, file.size)) {
      for (let at = 0; at < chunk.length; at += PACKED_BYTES) {
        gunzip.write(chunk.subarray(at, at + PACKED_BYTES));
        yield drain();
      }
    }
    gunzip.end();
    yield drain();
  } finally {
    gunzip.close();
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
