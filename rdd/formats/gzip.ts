import { gzipSync } from 'node:zlib';

/** Compresses each chunk as a gzip member. Concatenated members are one valid gzip file. */
export function* gzipEach(chunks: Iterable<Buffer>): Generator<Buffer> {
  for (const chunk of chunks) yield gzipSync(chunk);
}
