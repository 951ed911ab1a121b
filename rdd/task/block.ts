import { closeSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { messageOf } from '../errors.js';
import type { BlockRef } from '../scheduler/events.js';

/** Where a block's bytes are kept: the path of a file, or a buffer in memory. */
export type StorageMedium = string | ArrayBufferLike;

/** The location of one encoded batch of a block. A segment in a file has a CRC-32 checksum. */
export interface Segment {
  medium: StorageMedium;
  offset: number;
  length: number;
  crc: number | undefined;
  /** The block that is reported as lost if this segment cannot be read. A spill has none. */
  origin?: BlockRef;
}

/** Stored batches, sorted into buckets: a shuffle output, a persisted partition or a spill. */
export interface Block {
  media: StorageMedium[];
  /**
   * Five numbers for each segment, in bucket order: bucket, medium, offset, length, and CRC or -1.
   */
  index: Float64Array;
  bytes: number;
}

/** How many numbers describe one segment in `Block.index`. */
export const INDEX_WIDTH = 5;

/** Finds the segments of one bucket, in the order in which they were written. */
export function segmentsOf({ media, index }: Block, bucket: number, origin?: BlockRef): Segment[] {
  let low = 0;
  for (let high = index.length / INDEX_WIDTH; low < high; ) {
    const middle = (low + high) >>> 1;
    if (index[middle * INDEX_WIDTH] < bucket) low = middle + 1;
    else high = middle;
  }
  const segments: Segment[] = [];
  for (let at = low * INDEX_WIDTH; index[at] === bucket; at += INDEX_WIDTH) {
    const crc = index[at + 4] < 0 ? undefined : index[at + 4];
    segments.push({
      medium: media[index[at + 1]],
      offset: index[at + 2],
      length: index[at + 3],
      crc,
      origin,
    });
  }
  return segments;
}

/**
 * A stored block is missing or damaged, so the scheduler must recompute it. This is the counterpart
 * of Spark's `FetchFailedException`.
 */
export class UnreadableBlockError extends Error {
  readonly block: BlockRef;

  constructor(block: BlockRef, message: string) {
    super(message);
    this.block = block;
  }
}

/** Reads exactly `length` bytes of a file into a new buffer, and throws if the file ends first. */
export function readRange(path: string, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  const file = openSync(path, 'r');
  try {
    for (let filled = 0; filled < length; ) {
      const read = readSync(
        file,
        bytes,
        filled,
        Math.min(length - filled, 1 << 30),
        offset + filled,
      );
      if (read === 0) throw new Error(`${path} ends early`);
      filled += read;
    }
  } finally {
    closeSync(file);
  }
  return bytes;
}

/** Reads a segment and verifies its checksum. A segment in memory is returned without a copy. */
export function readSegment({ medium, offset, length, crc, origin }: Segment): Uint8Array {
  try {
    const bytes =
      typeof medium === 'string'
        ? readRange(medium, offset, length)
        : new Uint8Array(medium, offset, length);
    if (crc !== undefined && crc32(bytes) !== crc) throw new Error('its checksum is wrong');
    return bytes;
  } catch (error) {
    if (origin) throw new UnreadableBlockError(origin, messageOf(error));
    throw new Error(`A spill file cannot be read back: ${messageOf(error)}`);
  }
}

/** Rounds a byte length up to a multiple of 8, so that the segment after it is aligned. */
export function paddedLength(length: number): number {
  return Math.ceil(length / 8) * 8;
}
