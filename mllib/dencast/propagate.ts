// The paper's Algorithm 2. A cluster's id is the one that a core of it started with.
import type { RDD } from '../../rdd/index.js';
import type { CacheScope } from '../core/cache-scope.js';
import { sendToShards, zipShards } from '../core/shards.js';
import { connectedComponents, type LocalComponents } from '../graph/components.js';
import { UnionFind } from '../graph/union-find.js';
import type { CoreGraphShard } from './cores.js';
import {
  countMessages,
  initialLabels,
  propagateLocally,
  type RoundOutput,
  type RoundState,
  runRound,
  type StopRule,
  sendRound,
  shouldContinue,
} from './rounds.js';

/** Each node's cluster id, or NONE for noise, and the number of rounds that ran. */
export interface PropagationResult {
  labels: RDD<Int32Array>;
  rounds: number;
}

function exchange(graph: RDD<CoreGraphShard>, state: RDD<RoundState>): RDD<RoundOutput[]> {
  const sent = graph.zipPartitions(state, ([shard], [own]) => sendRound(shard, own));
  return sendToShards(sent.setName('propagation'), graph.getNumPartitions(), { readOnly: true });
}

function nextRound(
  graph: RDD<CoreGraphShard>,
  state: RDD<RoundState>,
  received: RDD<RoundOutput[]>,
): RDD<RoundState> {
  const before = zipShards(graph, state, (shard, { labels }) => ({ shard, labels }));
  return zipShards(before, received, ({ shard, labels }, own) => runRound(shard, labels, own));
}

/** Runs rounds until the rule says to stop. */
export async function propagate(
  graph: RDD<CoreGraphShard>,
  stop: StopRule,
  scope: CacheScope,
): Promise<PropagationResult> {
  if (graph.getNumPartitions() === 1) {
    const end = scope.cache(graph.map((shard) => propagateLocally(shard, stop)));
    const [rounds] = await end.map((own) => own.rounds).collect();
    return { labels: end.map((own) => own.labels), rounds };
  }
  let state = graph.map((shard) => ({ labels: initialLabels(shard), messages: 0 }));
  let received = exchange(graph, state);
  for (let rounds = 1; ; rounds++) {
    const next = scope.cache(nextRound(graph, state, received));
    received = exchange(graph, next);
    // A round is one stage: the task that computes a shard's labels also sends them on.
    const messages = await received.map(countMessages).first();
    scope.unpersist(state);
    state = next;
    if (!shouldContinue(messages, rounds, stop))
      return { labels: state.map(({ labels }) => labels), rounds };
  }
}

/** Labels the cores of one shard by their connected component within it. */
export function connectCores(shard: CoreGraphShard): LocalComponents {
  const { starts, targets, core, boundary } = shard;
  const sets = new UnionFind(initialLabels(shard));
  for (let node = 0; node < core.length; node++) {
    if (!core[node]) continue;
    for (let at = starts[node]; at < starts[node + 1]; at++) {
      if (core[targets[at]]) sets.union(node, targets[at]);
    }
  }
  return { labels: sets.labels(), boundary, remoteTargets: boundary.items };
}

/**
 * Computes the labels that propagation would converge to: the connected components of the cores,
 * and then one round to label the border nodes.
 */
export async function propagateToFixpoint(
  graph: RDD<CoreGraphShard>,
  scope: CacheScope,
): Promise<PropagationResult> {
  const components = await connectedComponents(scope.cache(graph.map(connectCores)), scope);
  const state = scope.cache(components.map((labels) => ({ labels, messages: 0 })));
  const last = nextRound(graph, state, exchange(graph, state));
  return { labels: scope.cache(last.map(({ labels }) => labels)), rounds: 1 };
}
