import { compareKeys } from '../codec/keys.js';
import { RddError } from '../errors.js';
import { hashBucket, rangeBucket } from '../shuffle/write.js';
import { checkPartitions } from './checks.js';

/**
 * Decides which partition each key belongs in. Extend it for a rule of your own; it is sent to the
 * workers like a closure.
 */
export abstract class Partitioner<K = unknown> {
  /** The number of partitions, from 1 to 1,000,000. */
  abstract readonly numPartitions: number;
  /**
   * Returns a whole number, which is taken modulo `numPartitions`. Equal keys must give the same
   * number.
   */
  abstract getPartition(key: K): number;
}

/**
 * Partitions keys by a hash of their structure. Giving an operator a plain number of partitions
 * means the same.
 */
export class HashPartitioner implements Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    this.numPartitions = checkPartitions(numPartitions);
  }

  /** Returns the partition of the key's hash, which is the same on every host. */
  getPartition(key: unknown): number {
    return hashBucket(key, this.numPartitions);
  }
}

/**
 * Partitions keys by range: partition `i` gets the keys above `bounds[i - 1]`, up to and including
 * `bounds[i]`.
 *
 * @example
 * ```ts
 * new RangePartitioner([10, 20]).getPartition(15); // => 1
 * ```
 */
export class RangePartitioner<K> implements Partitioner<K> {
  readonly numPartitions: number;
  /** The inclusive upper bound of each partition but the last, in rising order. */
  readonly bounds: readonly K[];

  constructor(bounds: readonly K[]) {
    if (
      !Array.isArray(bounds) ||
      bounds.some((bound, i) => i > 0 && compareKeys(bounds[i - 1], bound) > 0)
    ) {
      throw new RddError('A RangePartitioner needs an array of keys in rising order.');
    }
    this.bounds = [...bounds];
    this.numPartitions = checkPartitions(bounds.length + 1);
  }

  /**
   * Returns the index of the first bound that is not below the key, or the last partition if there
   * is none.
   */
  getPartition(key: K): number {
    return rangeBucket(key, this.bounds, 1);
  }
}
