// Connected components across shards. Each shard has already given one label to each of its local
// components, so the graph that is left has one node for each label. Label `l` is owned by task `l
// % owners`.
import type { RDD } from '../../rdd/index.js';
import { concat } from '../../rdd/internal/common.js';
import { allToAll, gatherByShard, type ListsByShard } from '../core/all-to-all.js';
import type { CacheScope } from '../core/cache-scope.js';
import { IntIndex, IntList, intLists, NONE } from '../core/int-collections.js';
import { sendToShards, zipShards } from '../core/shards.js';
import { applyResponses, requestFromOwners, respond } from './relabel.js';
import { UnionFind } from './union-find.js';

/** A shard's nodes, each labelled by its connected component within the shard. */
export interface LocalComponents {
  labels: Int32Array;
  /** The nodes that have an edge to each other shard. */
  boundary: ListsByShard;
  /**
   * For each boundary item that the other shards send here, the local node that it is linked to.
   */
  remoteTargets: Int32Array;
}

/** Labels, each with its root: the highest label that it is known to be connected to. */
interface LabelRoots {
  labels: Int32Array;
  roots: Int32Array;
}

/** The graph of labels is far smaller than the graph of rows, so it takes fewer tasks. */
const SHARDS_PER_OWNER = 4;

/** Finds the root of every label in `links`, which holds pairs of connected labels. */
export function contract(links: Int32Array): LabelRoots {
  const index = IntIndex.of(links);
  const sets = new UnionFind(index.keys);
  for (let i = 0; i < links.length; i += 2)
    sets.union(index.find(links[i]), index.find(links[i + 1]));
  return { labels: index.keys, roots: sets.labels() };
}

/**
 * Lists the pairs of a local and a remote label that an edge connects, without adjacent repeats.
 */
export function boundaryLinks(
  { labels, remoteTargets }: LocalComponents,
  remoteLabels: Int32Array,
): Int32Array {
  const links = new IntList();
  for (let i = 0, lastOwn = NONE, lastOther = NONE; i < remoteTargets.length; i++) {
    const own = labels[remoteTargets[i]];
    if (
      own === NONE ||
      remoteLabels[i] === NONE ||
      (own === lastOwn && remoteLabels[i] === lastOther)
    )
      continue;
    lastOwn = own;
    lastOther = remoteLabels[i];
    links.push(own);
    links.push(lastOther);
  }
  return links.items;
}

/** Sends the link from each label to its root to the owners of both. */
export function sendRootLinks(
  { labels, roots }: LabelRoots,
  owners: number,
): [number, Int32Array][] {
  const lists = intLists(owners);
  const send = (owner: number, i: number): void => {
    lists[owner].push(labels[i]);
    lists[owner].push(roots[i]);
  };
  for (let i = 0; i < labels.length; i++) {
    if (labels[i] === roots[i]) continue;
    send(labels[i] % owners, i);
    if (roots[i] % owners !== labels[i] % owners) send(roots[i] % owners, i);
  }
  return lists.map(({ items }, owner) => [owner, items]);
}

/** Merges the links that an owner received. It has converged if each already led to a root. */
export function mergeLinks(received: Int32Array[]): LabelRoots & { converged: boolean } {
  const links = concat(Int32Array, received);
  const state = contract(links);
  const index = IntIndex.of(state.labels);
  let converged = true;
  for (let i = 0; converged && i < links.length; i += 2) {
    converged = state.roots[index.find(links[i])] === links[i + 1];
  }
  return { ...state, converged };
}

/**
 * Exchanges links until every owner has converged. An owner sees all the links of its labels, so
 * each round halves the path to a component's root.
 */
async function findRoots(
  start: RDD<LabelRoots>,
  owners: number,
  scope: CacheScope,
): Promise<RDD<LabelRoots>> {
  for (let state = start; ; ) {
    const messages = state.flatMap((own) => sendRootLinks(own, owners));
    const merged = sendToShards(messages, owners).map(mergeLinks);
    if (owners === 1) return merged;
    const converged = await scope
      .cache(merged)
      .map((own) => own.converged)
      .collect();
    scope.unpersist(state);
    if (converged.every(Boolean)) return merged;
    state = merged;
  }
}

/** Gives each node the highest label of its component. The caller should cache `components`. */
export async function connectedComponents(
  components: RDD<LocalComponents>,
  scope: CacheScope,
): Promise<RDD<Int32Array>> {
  const labels = components.map((local) => local.labels);
  const shards = components.getNumPartitions();
  if (shards === 1) return labels;
  const owners = Math.ceil(shards / SHARDS_PER_OWNER);
  const remoteLabels = allToAll(
    components.map((local) => gatherByShard(local.boundary, local.labels)),
  );
  const state = await findRoots(
    zipShards(components, remoteLabels, boundaryLinks).map(contract),
    owners,
    scope,
  );
  const requested = requestFromOwners(labels, owners, (label) => label % owners);
  const responses = requested.zipPartitions(state, ([requests], [own]) => {
    const index = IntIndex.of(own.labels);
    return respond(requests, (label) => own.roots[index.find(label)] ?? label);
  });
  return applyResponses(labels, responses);
}
