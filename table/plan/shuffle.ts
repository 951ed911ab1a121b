import type { RDD } from '../../rdd/index.js';
import type { EncodedBlock } from '../column/encoded.js';
import { splitByHash } from '../exec/partition.js';
import { apply, type Blocks } from './plan.js';

/** More would cut each partition's rows into parts too small to be worth sending. */
const MOST_PARTITIONS = 256;

/** Returns how many partitions a shuffle of these inputs makes: as many as the largest has. */
export const shufflePartitions = (...inputs: Blocks[]): number =>
  Math.min(MOST_PARTITIONS, Math.max(1, ...inputs.map((input) => input.getNumPartitions())));

/** The partition function for keys that are partitions. It is exported to be sent by reference. */
export const bucketOf = (bucket: number): number => bucket;

/** Moves each block to the partition that it is paired with. Rows keep their order within it. */
export const shuffle = (pairs: RDD<[number, EncodedBlock]>, count: number): Blocks =>
  pairs.partitionBy(count, bucketOf, { readOnly: true }).values();

/** Brings the rows with equal values at the positions `keys` together. */
export const shuffleByKeys = (name: string, input: Blocks, keys: number[], count: number): Blocks =>
  shuffle(apply(name, input, splitByHash, { keys, count }), count);
