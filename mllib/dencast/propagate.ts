// The paper's Algorithm 2. A cluster's id is the row number of one of its cores.
import type { RDD } from '../../rdd/index.js';
import { connectPieces, type Piece } from '../graph/components.js';
import { countEdges, degreesOf, type GraphShard } from '../graph/graph.js';
import { exchange, type Halo, valuesAtHalo } from '../graph/halo.js';
import type { Held } from '../graph/held.js';
import { NONE } from '../graph/ints.js';
import { zipShards } from '../graph/mail.js';
import { UnionFind } from '../graph/union-find.js';

export interface CoreShard extends GraphShard {
  /** 1 for a core. */
  core: Uint8Array;
}

export interface Clustering {
  labels: RDD<Int32Array>;
  rounds: number;
}

interface Round {
  labels: Int32Array;
  /** What the nodes at the border send next. */
  outbox: Halo;
  messages: number;
}

export function markCores(shard: GraphShard, minPts: number): CoreShard {
  const degrees = degreesOf(shard);
  const core = new Uint8Array(degrees.length);
  for (let node = 0; node < core.length; node++) core[node] = degrees[node] >= minPts ? 1 : 0;
  return { ...shard, core };
}

export function measureShard(shard: CoreShard): { edges: number; cores: number } {
  let cores = 0;
  for (let node = 0; node < shard.core.length; node++) cores += shard.core[node];
  return { edges: countEdges(shard), cores };
}

/** Caches the graph with its cores marked, and counts its edges and cores. */
export async function findCores(
  shards: RDD<GraphShard>,
  minPts: number,
  held: Held,
): Promise<{ graph: RDD<CoreShard>; edges: number; cores: number }> {
  const graph = held.keep(shards.map((shard) => markCores(shard, minPts)));
  const sizes = await graph
    .map(measureShard)
    .reduce((a, b) => ({ edges: a.edges + b.edges, cores: a.cores + b.cores }));
  return { graph, ...sizes };
}

/** Only cores send their labels. */
export function offersOf({ core }: CoreShard, labels: Int32Array): Int32Array {
  const offers = new Int32Array(labels.length);
  for (let node = 0; node < offers.length; node++) offers[node] = core[node] ? labels[node] : NONE;
  return offers;
}

export function roundOf(shard: CoreShard, labels: Int32Array, messages = 0): Round {
  return { labels, outbox: valuesAtHalo(shard.halo, offersOf(shard, labels)), messages };
}

/** One synchronous round. `arrived` holds the offers over the edges from other shards. */
export function step(shard: CoreShard, labels: Int32Array, arrived: Int32Array): Round {
  const { starts, targets, halo } = shard;
  const offers = offersOf(shard, labels);
  const next = labels.slice();
  let messages = 0;
  // Labels are in no order, so branches would mispredict. `gap >> 31` is -1 where gap is negative.
  for (let node = 0; node < labels.length; node++) {
    const label = labels[node];
    const offer = offers[node];
    let best = next[node];
    let sent = 0;
    for (let at = starts[node], end = starts[node + 1]; at < end; at++) {
      const other = targets[at];
      sent += ((labels[other] - offer) >>> 31) + ((label - offers[other]) >>> 31);
      const theirs = next[other] - offer;
      next[other] -= theirs & (theirs >> 31);
      const mine = best - offers[other];
      best -= mine & (mine >> 31);
    }
    next[node] = best;
    messages += sent;
  }
  for (let at = 0; at < arrived.length; at++) {
    const node = halo.items[at];
    if (arrived[at] > labels[node]) messages++;
    if (arrived[at] > next[node]) next[node] = arrived[at];
  }
  return roundOf(shard, next, messages);
}

function advance(graph: RDD<CoreShard>, state: RDD<Round>): RDD<Round> {
  const arrivals = exchange(state.map(({ outbox }) => outbox));
  const inputs = zipShards(state, arrivals, ({ labels }, arrived) => ({ labels, arrived }));
  return zipShards(graph, inputs, (shard, { labels, arrived }) => step(shard, labels, arrived));
}

export function goesOn(messages: number, threshold: number): boolean {
  return messages > 0 && messages >= threshold;
}

/** A graph in one shard has nobody to wait for between rounds. */
export function propagateAlone(
  shard: CoreShard,
  threshold: number,
): { labels: Int32Array; rounds: number } {
  let labels = offersOf(shard, shard.ids);
  for (let rounds = 1; ; rounds++) {
    const round = step(shard, labels, new Int32Array(0));
    labels = round.labels;
    if (!goesOn(round.messages, threshold)) return { labels, rounds };
  }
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
  let state = graph.map((shard) => roundOf(shard, offersOf(shard, shard.ids)));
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
  const sets = new UnionFind(offersOf(shard, shard.ids));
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
