import { compareKeys } from '../codec/keys.js';
import { RddError } from '../errors.js';
import { hashBucket, rangeBucket } from '../shuffle/write.js';
import { checkPartitions } from './options.js';

/** Says which partition a key belongs in. It travels to the workers like a closure. */
export abstract class Partitioner<K = unknown> {
  abstract readonly numPartitions: number;
  /** A whole number, which is taken modulo `numPartitions`. Equal keys must give the same one. */
  abstract getPartition(key: K): number;
}

/** Spreads keys by a hash of their structure. It is what a plain number of partitions means. */
export class HashPartitioner implements Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    this.numPartitions = checkPartitions(numPartitions);
  }

  getPartition(key: unknown): number {
    return hashBucket(key, this.numPartitions);
  }
}

/** Spreads keys by range: partition `i` gets those above `bounds[i - 1]`, up to and with `bounds[i]`. */
export class RangePartitioner<K> implements Partitioner<K> {
  readonly numPartitions: number;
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

  getPartition(key: K): number {
    return rangeBucket(key, this.bounds, 1);
  }
}
