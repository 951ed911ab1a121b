// The decompressors of Parquet's pages.
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { snappyUncompress } from 'hyparquet';
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors';
import { ArchiveError, unzstd } from '../../../rdd/internal/compression.js';

/** Decompresses a page whose header says that it holds `size` bytes. */
type Decompressor = (body: Uint8Array, size: number) => Uint8Array;

function zstd(body: Uint8Array, size: number): Uint8Array {
  const content = Buffer.allocUnsafeSlow(size);
  let at = 0;
  try {
    for (const piece of unzstd([body], '')) {
      content.set(piece, at);
      at += piece.length;
    }
  } catch (error) {
    throw error instanceof ArchiveError ? new Error('bad Zstandard data') : error;
  }
  return content.subarray(0, at);
}

function snappy(body: Uint8Array, size: number): Uint8Array {
  const content = new Uint8Array(size);
  snappyUncompress(body, content);
  return content;
}

/** The decompressor of each codec that can be read. */
export const DECOMPRESSORS: Record<string, Decompressor | undefined> = {
  SNAPPY: snappy,
  GZIP: (body, size) => gunzipSync(body, { maxOutputLength: size + 1 }),
  BROTLI: (body, size) => brotliDecompressSync(body, { maxOutputLength: size + 1 }),
  ZSTD: zstd,
  // The library refuses a block with no content, which the dictionary of an empty column is.
  LZ4: (body, size) => (size > 0 ? decompressLz4(body, size) : new Uint8Array(0)),
  LZ4_RAW: (body, size) => (size > 0 ? decompressLz4Raw(body, size) : new Uint8Array(0)),
};
