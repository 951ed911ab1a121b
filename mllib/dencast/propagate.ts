// The paper's Algorithm 2. A cluster's id is the row number of one of its cores.
import type { RDD } from '../../rdd/index.js';
import { connectPieces, type Piece } from '../graph/components.js';
import { exchange } from '../graph/halo.js';
import type { Held } from '../graph/held.js';
import { zipShards } from '../graph/mail.js';
import { UnionFind } from '../graph/union-find.js';
import type { CoreShard } from './cores.js';
import { firstLabels, goesOn, propagateAlone, type Round, roundOf, step } from './rounds.js';

export interface Clustering {
  labels: RDD<Int32Array>;
  rounds: number;
}

function advance(graph: RDD<CoreShard>, state: RDD<Round>): RDD<Round> {
  const arrivals = exchange(state.map(({ outbox }) => outbox));
  const inputs = zipShards(state, arrivals, ({ labels }, arrived) => ({ labels, arrived }));
  return zipShards(graph, inputs, (shard, { labels, arrived }) => step(shard, labels, arrived));
}

/** Runs rounds until one has fewer than `threshold` messages, or none. */
export async function propagate(
  graph: RDD<CoreShard>,
  threshold: number,
  held: Held,
): Promise<Clustering> {
  if (graph.getNumPartitions() === 1) {
    const end = held.keep(graph.map((shard) => propagateAlone(shard, threshold)));
    const [rounds] = await end.map((own) => own.rounds).collect();
    return { labels: end.map((own) => own.labels), rounds };
  }
  let state = graph.map((shard) => roundOf(shard, firstLabels(shard)));
  for (let rounds = 1; ; rounds++) {
    const next = held.keep(advance(graph, state));
    const messages = await next.map((round) => round.messages).fold(0, (a, b) => a + b);
    held.free(state);
    state = next;
    if (!goesOn(messages, threshold)) return { labels: state.map(({ labels }) => labels), rounds };
  }
}

export function connectCores(shard: CoreShard): Piece {
  const { starts, targets, core, halo } = shard;
  const sets = new UnionFind(firstLabels(shard));
  for (let node = 0; node < core.length; node++) {
    if (!core[node]) continue;
    for (let at = starts[node]; at < starts[node + 1]; at++) {
      if (core[targets[at]]) sets.union(node, targets[at]);
    }
  }
  return { labels: sets.labels(), halo, touched: halo.items };
}

/** The labels that propagation ends with: the cores' components, and one round for their borders. */
export async function propagateFully(graph: RDD<CoreShard>, held: Held): Promise<Clustering> {
  const components = await connectPieces(held.keep(graph.map(connectCores)), held);
  const state = held.keep(zipShards(graph, components, roundOf));
  return { labels: held.keep(advance(graph, state).map(({ labels }) => labels)), rounds: 1 };
}
