// The computations that end a stage: each sorts its input into the buckets of a shuffle.
import { crc32 } from 'node:zlib';
import { compareKeys, hashKey } from '../codec/keys.js';
import { RddError } from '../errors.js';
import type { BatchSource } from '../task/batch-source.js';
import { type Block, INDEX_WIDTH } from '../task/block.js';
import { pairsOf } from '../task/pairs.js';
import { previewValue } from '../task/preview-value.js';
import { countRows } from '../task/row-counts.js';
import type { Task } from '../task/task.js';
import { BucketWriter } from './bucket-writer.js';

/**
 * How a shuffle assigns keys to `count` buckets: by the user's function or partitioner, by range
 * `bounds`, or by hash if none of those is given.
 */
export interface PartitionerSpec {
  count: number;
  /** Returns any whole number, which is taken modulo `count`. */
  choose?: (key: never) => number;
  partitioner?: { getPartition(key: never): number };
  /** For range partitioning, the last key of every bucket except the final one, in sort order. */
  bounds?: unknown[];
  ascending?: boolean;
}

/** Returns a key's partition under hash partitioning. */
export function hashBucket(key: unknown, count: number): number {
  return (hashKey(key) & 0x7fffffff) % count;
}

/**
 * Returns a key's partition under range partitioning, which is the number of bounds before it.
 * `sign` is 1 for ascending bounds and -1 for descending ones.
 */
export function rangeBucket(key: unknown, bounds: readonly unknown[], sign: number): number {
  let low = 0;
  for (let high = bounds.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sign * compareKeys(bounds[middle], key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

function chosenBucket(key: unknown, choose: (key: never) => number, count: number): number {
  const chosen = choose(key as never);
  if (Number.isInteger(chosen)) return ((chosen % count) + count) % count;
  throw new RddError(
    `The partitioner gave ${previewValue(chosen)} for the key ${previewValue(key)}. It must return a whole number.`,
  );
}

function findBuckets(keys: ArrayLike<unknown>, spec: PartitionerSpec): Int32Array {
  const { count, partitioner, bounds, ascending } = spec;
  const choose = spec.choose ?? partitioner?.getPartition.bind(partitioner);
  const buckets = new Int32Array(keys.length);
  const sign = ascending ? 1 : -1;
  if (choose)
    for (let i = 0; i < keys.length; i++) buckets[i] = chosenBucket(keys[i], choose, count);
  else if (bounds)
    for (let i = 0; i < keys.length; i++) buckets[i] = rangeBucket(keys[i], bounds, sign);
  else for (let i = 0; i < keys.length; i++) buckets[i] = hashBucket(keys[i], count);
  return buckets;
}

/**
 * Writes a partition's pairs to `task.shuffleOutput`, with one bucket for each reducing partition.
 */
export function writeShuffle(
  spec: PartitionerSpec,
  [input]: BatchSource[],
  task: Task,
): BatchSource {
  const writer = new BucketWriter(spec.count, task);
  for (const { keys, values } of pairsOf(input)) {
    task.metrics.rowsOut += countRows(values);
    const buckets = findBuckets(keys, spec);
    for (let i = 0; i < buckets.length; i++) writer.add(buckets[i], keys[i], values[i]);
  }
  task.shuffleOutput = writer.finish();
  return [];
}

/**
 * Writes a partition's records to the buckets in round-robin order, as values with the key 0. The
 * first bucket depends only on the partition, so every attempt writes the same block.
 */
export function writeRoundRobin(
  count: number,
  [input]: BatchSource[],
  task: Task,
  partition: number,
): BatchSource {
  const writer = new BucketWriter(count, task);
  let bucket = partition % count;
  for (const batch of input) {
    task.metrics.rowsOut += countRows(batch);
    for (const record of batch) {
      writer.add(bucket, 0, record);
      if (++bucket === count) bucket = 0;
    }
  }
  task.shuffleOutput = writer.finish();
  return [];
}

/**
 * Computes a checksum by which a recomputed shuffle output is compared with the lost one. It covers
 * each segment's bucket, length and CRC, but not its offset in the file.
 */
export function checksumOf({ index }: Block): number {
  const withoutOffsets = index.map((value, i) => (i % INDEX_WIDTH === 2 ? 0 : value));
  return crc32(new Uint8Array(withoutOffsets.buffer));
}
