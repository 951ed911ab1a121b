import { closeSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { messageOf } from '../errors.js';
import type { BlockRef } from '../scheduler/events.js';

/** A file's path, or memory. */
export type Medium = string | ArrayBufferLike;

/** One encoded batch. Those in files have a checksum. */
export interface Segment {
  medium: Medium;
  offset: number;
  length: number;
  crc: number | undefined;
  /** The block to blame when it cannot be read. */
  origin?: BlockRef;
}

/** Stored batches, sorted into buckets: a shuffle output, a persisted partition or a spill. */
export interface Block {
  media: Medium[];
  /** Five numbers a segment, in bucket order: bucket, medium, offset, length, and crc or -1. */
  index: Float64Array;
  bytes: number;
}

export const INDEX_WIDTH = 5;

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

/** A stored block is missing or damaged. The scheduler answers by making it again. */
export class UnreadableBlock extends Error {
  readonly block: BlockRef;

  constructor(block: BlockRef, message: string) {
    super(message);
    this.block = block;
  }
}

/** Reads exactly this range into a buffer of its own. */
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

export function readSegment({ medium, offset, length, crc, origin }: Segment): Uint8Array {
  try {
    const bytes =
      typeof medium === 'string'
        ? readRange(medium, offset, length)
        : new Uint8Array(medium, offset, length);
    if (crc !== undefined && crc32(bytes) !== crc) throw new Error('its checksum is wrong');
    return bytes;
  } catch (error) {
    if (origin) throw new UnreadableBlock(origin, messageOf(error));
    throw new Error(`A spill file cannot be read back: ${messageOf(error)}`);
  }
}

/** The codec reads columns in place, which needs 8-byte alignment. Bytes off the wire lack it. */
export function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
}

export function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}
