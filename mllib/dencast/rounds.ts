// Label propagation within one shard.

import type { ListsByShard } from '../core/all-to-all.js';
import { NONE } from '../core/int-collections.js';
import { propagateLabels } from '../kernels/propagate.js';
import { clusterIdOf } from './cluster-ids.js';
import type { CoreGraphShard } from './cores.js';

/** One shard's labels after a round, and the number of messages that it received in that round. */
export interface RoundState {
  labels: Int32Array;
  /**
   * The labels that the boundary nodes send in the next round. A node that is no core sends NONE.
   */
  outgoing: ListsByShard;
  messages: number;
}

/** Labels each core with its own cluster id, and every other node with NONE. */
export function initialLabels({ ids, core }: CoreGraphShard): Int32Array {
  const labels = new Int32Array(ids.length);
  for (let node = 0; node < labels.length; node++)
    labels[node] = core[node] ? clusterIdOf(ids[node]) : NONE;
  return labels;
}

/** Pairs a shard's labels with what it must send to the other shards next. */
export function roundState(
  { boundary, core }: CoreGraphShard,
  labels: Int32Array,
  messages = 0,
): RoundState {
  const items = new Int32Array(boundary.items.length);
  for (let i = 0; i < items.length; i++)
    items[i] = core[boundary.items[i]] ? labels[boundary.items[i]] : NONE;
  return { labels, outgoing: { items, starts: boundary.starts }, messages };
}

/**
 * Runs one synchronous round. `received` holds the labels sent over the edges from other shards.
 */
export function runRound(
  shard: CoreGraphShard,
  before: Int32Array,
  received: Int32Array,
): RoundState {
  const local = propagateLabels(shard, before, () => false);
  const { labels } = local;
  const { items } = shard.boundary;
  let { messages } = local;
  for (let at = 0; at < received.length; at++) {
    const node = items[at];
    if (received[at] <= before[node]) continue;
    messages++;
    if (received[at] > labels[node]) labels[node] = received[at];
  }
  return roundState(shard, labels, messages);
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
