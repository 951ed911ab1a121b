// A sharded RDD has exactly one record in each partition. These are its two ways to combine.
import type { RDD } from '../../rdd/index.js';

/** A value, and the number of the shard that it is for. */
export type Letter<Value> = readonly [shard: number, value: Value];

export function addressOf(key: number): number {
  return key;
}

export function openLetters<Value>(letters: Iterable<Letter<Value>>): Value[][] {
  return [Array.from(letters, ([, value]) => value)];
}

/**
 * Gives each shard the values sent to it, in the order of their senders. One shuffle. `readOnly`
 * saves a copy of their typed arrays, which must then not be changed.
 */
export function deliver<Value>(
  letters: RDD<Letter<Value>>,
  shards: number,
  { readOnly = false } = {},
): RDD<Value[]> {
  const delivered = letters.partitionBy(shards, addressOf);
  for (const writer of delivered.node.recipe?.parents ?? []) writer.isReadOnly = readOnly;
  return delivered.mapPartitions(openLetters<Value>);
}

/** Combines the shards of the same number. No shuffle. */
export function zipShards<A, B, Out>(a: RDD<A>, b: RDD<B>, join: (a: A, b: B) => Out): RDD<Out> {
  return a.zipPartitions(b, ([left], [right]) => [join(left, right)]);
}

/** `map`, with the shard's number. */
export function mapShards<In, Out>(
  rdd: RDD<In>,
  change: (shard: In, self: number) => Out,
): RDD<Out> {
  return rdd.mapPartitionsWithIndex((self, [shard]) => [change(shard, self)]);
}
