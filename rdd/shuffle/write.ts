// The computations that end a stage: each sorts its input into the buckets of a shuffle.
import { crc32 } from 'node:zlib';
import { compareKeys, hashKey } from '../codec/keys.js';
import { RddError } from '../errors.js';
import { pairsOf, type Source, show } from '../task/batches.js';
import { type Block, INDEX_WIDTH } from '../task/block.js';
import type { Task } from '../task/task.js';
import { BucketWriter } from './buckets.js';

/** How keys are spread. With nothing but a count, it is by hash. */
export interface Spread {
  count: number;
  /** Returns any whole number, which is taken modulo `count`. */
  choose?: (key: never) => number;
  partitioner?: { getPartition(key: never): number };
  /** The last key of each bucket but the last, in the order of the sort. */
  bounds?: unknown[];
  ascending?: boolean;
}

export function hashBucket(key: unknown, count: number): number {
  return (hashKey(key) & 0x7fffffff) % count;
}

/** The number of bounds that come before `key`. */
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
    `The partitioner gave ${show(chosen)} for the key ${show(key)}. It must return a whole number.`,
  );
}

function findBuckets(keys: ArrayLike<unknown>, spread: Spread): Int32Array {
  const { count, partitioner, bounds, ascending } = spread;
  const choose = spread.choose ?? partitioner?.getPartition.bind(partitioner);
  const buckets = new Int32Array(keys.length);
  const sign = ascending ? 1 : -1;
  if (choose)
    for (let i = 0; i < keys.length; i++) buckets[i] = chosenBucket(keys[i], choose, count);
  else if (bounds)
    for (let i = 0; i < keys.length; i++) buckets[i] = rangeBucket(keys[i], bounds, sign);
  else for (let i = 0; i < keys.length; i++) buckets[i] = hashBucket(keys[i], count);
  return buckets;
}

export function writeShuffle(spread: Spread, [input]: Source[], task: Task): Source {
  const writer = new BucketWriter(spread.count, task);
  for (const { keys, values } of pairsOf(input)) {
    const buckets = findBuckets(keys, spread);
    for (let i = 0; i < buckets.length; i++) writer.add(buckets[i], keys[i], values[i]);
  }
  task.shuffleOutput = writer.finish();
  return [];
}

/** Deals records out in turn, as values. The first bucket depends on the partition alone. */
export function writeInTurn(
  count: number,
  [input]: Source[],
  task: Task,
  partition: number,
): Source {
  const writer = new BucketWriter(count, task);
  let bucket = partition % count;
  for (const batch of input) {
    for (const record of batch) {
      writer.add(bucket, 0, record);
      if (++bucket === count) bucket = 0;
    }
  }
  task.shuffleOutput = writer.finish();
  return [];
}

/** Covers the bucket, length and checksum of every segment. */
export function checksumOf({ index }: Block): number {
  const placeless = index.map((value, i) => (i % INDEX_WIDTH === 2 ? 0 : value));
  return crc32(new Uint8Array(placeless.buffer));
}
