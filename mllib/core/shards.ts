// A sharded RDD has exactly one record, its shard, in each partition. A shard usually holds typed
// arrays for many rows, so these operators cost little for each row.
import type { RDD } from '../../rdd/index.js';

/** A value, and the index of the shard that it is sent to. */
export type ShardMessage<Value> = readonly [shard: number, value: Value];

/** Makes a message for each shard whose list of rows is not empty. */
export function* messagesFor<Value>(
  rowsByShard: readonly Int32Array[],
  contentOf: (rows: Int32Array) => Value,
): Generator<ShardMessage<Value>> {
  for (const [shard, rows] of rowsByShard.entries())
    if (rows.length > 0) yield [shard, contentOf(rows)];
}

/** The partition function of `sendToShards`: a message's key is already its partition. */
export function shardPartition(key: number): number {
  return key;
}

/** Turns the messages of one partition into one record, the list of their values. */
export function collectMessages<Value>(messages: Iterable<ShardMessage<Value>>): Value[][] {
  return [Array.from(messages, ([, value]) => value)];
}

/**
 * Gives each shard the values sent to it, in the order of their senders, in one shuffle. With
 * `readOnly` their typed arrays are not copied, and the caller must never change them.
 */
export function sendToShards<Value>(
  messages: RDD<ShardMessage<Value>>,
  shards: number,
  { readOnly = false } = {},
): RDD<Value[]> {
  return messages
    .partitionBy(shards, shardPartition, { readOnly })
    .mapPartitions(collectMessages<Value>);
}

/**
 * Groups neighbouring blocks until they have at least `rows` rows. A shuffle joins each group first,
 * because small blocks would each be cut into a tiny message for every shard.
 */
export function* groupSmallBlocks<Block>(
  blocks: Iterable<Block>,
  rowsOf: (block: Block) => number,
  rows: number,
): Generator<Block[]> {
  let held: Block[] = [];
  let count = 0;
  for (const block of blocks) {
    held.push(block);
    count += rowsOf(block);
    if (count < rows) continue;
    yield held;
    [held, count] = [[], 0];
  }
  if (held.length > 0) yield held;
}

/** Combines the shards that have the same index in two RDDs, without a shuffle. */
export function zipShards<A, B, Out>(a: RDD<A>, b: RDD<B>, join: (a: A, b: B) => Out): RDD<Out> {
  return a.zipPartitions(b, ([left], [right]) => [join(left, right)]);
}

/** Like `map`, but the function also gets the shard's index. */
export function mapShards<In, Out>(
  rdd: RDD<In>,
  change: (shard: In, shardIndex: number) => Out,
): RDD<Out> {
  return rdd.mapPartitionsWithIndex((shardIndex, [shard]) => [change(shard, shardIndex)]);
}
