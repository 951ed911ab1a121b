// Reads the footer and the column chunks of one Parquet file.
import { type FileMetaData, parquetMetadata } from 'hyparquet';
import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { RandomAccess } from '../scan/file-bytes.js';
import { STATISTICS_PARSERS } from './values.js';

/** Most footers fit in this many bytes, and so take one read. */
const TAIL_BYTES = 2 ** 17;
/** Chunks that lie this close are read together, since a read may be a network request. */
const GAP_BYTES = 2 ** 16;
/** Chunks are read together only up to this size. */
const READ_BYTES = 2 ** 26;

/** Where the values of one leaf column of one row group are stored. */
export interface Chunk {
  start: number;
  end: number;
  codec: string;
  /** The number of values, where a missing value or an empty list counts as one. */
  values: number;
}

/** Turns a decoder's error into a DataError. `column` is the one being read, if any. */
export function asDataError(path: string, error: unknown, column?: string): unknown {
  // The engine's own errors, such as a lost driver, say nothing about the file.
  if (!(error instanceof Error) || !/^(Type|Range|Runtime|Syntax)?Error$/.test(error.name))
    return error;
  if ('syscall' in error) return error;
  if (column !== undefined && /unsupported|not supported|unhandled/.test(error.message)) {
    return new DataError(
      `${path}, column ${quoted(column)}: it is stored in a way that cannot be read (${error.message}). ` +
        'Select the other columns, or write the file with another type or encoding.',
    );
  }
  const where = column === undefined ? '' : `in the column ${quoted(column)}: `;
  return new DataError(
    `${path} is damaged or is not Parquet that can be read (${where}${error.message}). Write or copy it again.`,
  );
}

/** Reads a file's footer. In its statistics, times are milliseconds. */
export function readFooter({ size, read }: RandomAccess): FileMetaData {
  let tail = read(Math.max(0, size - TAIL_BYTES), size);
  if (tail.toString('latin1', tail.length - 4) === 'PAR1' && tail.length >= 8) {
    const length = tail.readUInt32LE(tail.length - 8) + 8;
    if (length > tail.length && length <= size) tail = read(size - length, size);
  }
  return parquetMetadata(tail, { parsers: STATISTICS_PARSERS });
}

/** Reads some chunks with few reads, and returns the bytes of each. */
export function readChunks(file: RandomAccess, chunks: Chunk[]): Map<Chunk, Buffer> {
  const sorted = chunks.toSorted((a, b) => a.start - b.start);
  const found = new Map<Chunk, Buffer>();
  for (let first = 0, next = 0; first < sorted.length; first = next) {
    const { start } = sorted[first];
    let end = start;
    do end = Math.max(end, sorted[next++].end);
    while (
      next < sorted.length &&
      sorted[next].start - end <= GAP_BYTES &&
      sorted[next].end - start <= READ_BYTES
    );
    const bytes = file.read(start, end);
    for (const chunk of sorted.slice(first, next))
      found.set(chunk, bytes.subarray(chunk.start - start, chunk.end - start));
  }
  return found;
}
