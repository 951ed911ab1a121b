// Label propagation within one shard.

import { concat } from '../../rdd/internal/common.js';
import { toMessages } from '../core/all-to-all.js';
import { NONE } from '../core/int-collections.js';
import type { ShardMessage } from '../core/shards.js';
import { propagateLabels } from '../kernels/propagate.js';
import { clusterIdOf } from './cluster-ids.js';
import type { CoreGraphShard } from './cores.js';

/** One shard's labels after a round, and the number of messages that it received in that round. */
export interface RoundState {
  labels: Int32Array;
  messages: number;
}

/** What shards send each other after a round: labels for their shared edges, or a count of messages. */
export type RoundOutput = Int32Array | number;

/** Labels each core with its own cluster id, and every other node with NONE. */
export function initialLabels({ ids, core }: CoreGraphShard): Int32Array {
  const labels = new Int32Array(ids.length);
  for (let node = 0; node < labels.length; node++)
    labels[node] = core[node] ? clusterIdOf(ids[node]) : NONE;
  return labels;
}

/**
 * Sends the label of each boundary node, or NONE if it is no core, to the shard at the edge's other
 * end. The count of messages goes to shard 0, so that one task can add up all the counts.
 */
export function sendRound(
  { boundary, core }: CoreGraphShard,
  { labels, messages }: RoundState,
): ShardMessage<RoundOutput>[] {
  const nodes = boundary.items;
  const items = new Int32Array(nodes.length);
  for (let i = 0; i < items.length; i++) items[i] = core[nodes[i]] ? labels[nodes[i]] : NONE;
  return [...toMessages({ items, starts: boundary.starts }), [0, messages]];
}

/** Adds up the counts of messages that shard 0 received. */
export function countMessages(received: RoundOutput[]): number {
  return received.reduce((sum: number, value) => sum + (typeof value === 'number' ? value : 0), 0);
}

/** Runs one synchronous round. `received` holds what `sendRound` sent, in the order of the senders. */
export function runRound(
  shard: CoreGraphShard,
  before: Int32Array,
  received: RoundOutput[],
): RoundState {
  const { labels, messages } = propagateLabels(shard, before, () => false);
  const lists = received.filter((value) => typeof value !== 'number');
  const offers = concat(Int32Array, lists);
  return { labels, messages: messages + takeOffers(shard.boundary.items, offers, before, labels) };
}

/** Raises each node's label to its offer, and counts the offers that exceed the label from before. */
function takeOffers(
  nodes: Int32Array,
  offers: Int32Array,
  before: Int32Array,
  labels: Int32Array,
): number {
  let messages = 0;
  for (let at = 0; at < offers.length; at++) {
    const node = nodes[at];
    if (offers[at] <= before[node]) continue;
    messages++;
    if (offers[at] > labels[node]) labels[node] = offers[at];
  }
  return messages;
}

/** Propagation stops after a round with fewer than `threshold` messages or none, or after `maxRounds`. */
export interface StopRule {
  threshold: number;
  maxRounds: number;
}

/** Whether another round follows, given the rounds so far and the messages of the last. */
export function shouldContinue(messages: number, rounds: number, stop: StopRule): boolean {
  return messages > 0 && messages >= stop.threshold && rounds < stop.maxRounds;
}

/** Runs all the rounds in one task, which is possible when the graph has a single shard. */
export function propagateLocally(
  shard: CoreGraphShard,
  stop: StopRule,
): { labels: Int32Array; rounds: number } {
  let rounds = 0;
  return propagateLabels(shard, initialLabels(shard), (messages) =>
    shouldContinue(messages, ++rounds, stop),
  );
}
