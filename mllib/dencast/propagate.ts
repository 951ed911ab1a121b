// The paper's Algorithm 2. A cluster's id is the one that a core of it started with.
import type { RDD } from '../../rdd/index.js';
import { allToAll } from '../core/all-to-all.js';
import type { CacheScope } from '../core/cache-scope.js';
import { zipShards } from '../core/shards.js';
import { connectedComponents, type LocalComponents } from '../graph/components.js';
import { UnionFind } from '../graph/union-find.js';
import type { CoreGraphShard } from './cores.js';
import {
  initialLabels,
  propagateLocally,
  type RoundState,
  roundState,
  runRound,
  type StopRule,
  shouldContinue,
} from './rounds.js';

/** Each node's cluster id, or NONE for noise, and the number of rounds that ran. */
export interface PropagationResult {
  labels: RDD<Int32Array>;
  rounds: number;
}

function nextRound(graph: RDD<CoreGraphShard>, state: RDD<RoundState>): RDD<RoundState> {
  const incoming = allToAll(state.map(({ outgoing }) => outgoing));
  const inputs = zipShards(state, incoming, ({ labels }, received) => ({ labels, received }));
  return zipShards(graph, inputs, (shard, { labels, received }) =>
    runRound(shard, labels, received),
  );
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
  let state = graph.map((shard) => roundState(shard, initialLabels(shard)));
  for (let rounds = 1; ; rounds++) {
    const next = scope.cache(nextRound(graph, state).setName('propagation'));
    const messages = await next.map((round) => round.messages).fold(0, (a, b) => a + b);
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
  const state = scope.cache(zipShards(graph, components, roundState));
  return { labels: scope.cache(nextRound(graph, state).map(({ labels }) => labels)), rounds: 1 };
}
