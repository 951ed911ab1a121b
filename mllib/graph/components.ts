// Connected components across shards. Each shard has already given one label to each of its own
// components, so the graph that is left has a node per label.
import type { RDD } from '../../rdd/index.js';
import { exchange, type Halo, valuesAtHalo } from './halo.js';
import type { Held } from './held.js';
import { concat, IntIndex, IntList, intLists, NONE } from './ints.js';
import { deliver, zipShards } from './mail.js';
import { answer, applyAnswers, askOwners } from './relabel.js';
import { UnionFind } from './union-find.js';

/** A shard's nodes, labelled by its own components. */
export interface Piece {
  labels: Int32Array;
  /** The nodes that touch each other shard. */
  halo: Halo;
  /** The node here that each item of the other shards' halos touches. */
  touched: Int32Array;
}

/** Labels, each with the highest that it is known to be connected to. */
interface Stars {
  labels: Int32Array;
  tops: Int32Array;
}

/** The graph of labels is far smaller than the graph of rows, so it takes fewer tasks. */
const SHARDS_PER_OWNER = 4;

/** `links` holds pairs of labels. */
export function contract(links: Int32Array): Stars {
  const index = IntIndex.of(links);
  const sets = new UnionFind(index.keys);
  for (let i = 0; i < links.length; i += 2)
    sets.union(index.find(links[i]), index.find(links[i + 1]));
  return { labels: index.keys, tops: sets.labels() };
}

export function linksAtBorder({ labels, touched }: Piece, theirs: Int32Array): Int32Array {
  const links = new IntList();
  for (let i = 0, lastOwn = NONE, lastOther = NONE; i < touched.length; i++) {
    const own = labels[touched[i]];
    if (own === NONE || theirs[i] === NONE || (own === lastOwn && theirs[i] === lastOther))
      continue;
    lastOwn = own;
    lastOther = theirs[i];
    links.push(own);
    links.push(lastOther);
  }
  return links.items;
}

/** Addresses the link from each label to its top to the owners of both. */
export function starLinks({ labels, tops }: Stars, owners: number): [number, Int32Array][] {
  const lists = intLists(owners);
  const send = (owner: number, i: number): void => {
    lists[owner].push(labels[i]);
    lists[owner].push(tops[i]);
  };
  for (let i = 0; i < labels.length; i++) {
    if (labels[i] === tops[i]) continue;
    send(labels[i] % owners, i);
    if (tops[i] % owners !== labels[i] % owners) send(tops[i] % owners, i);
  }
  return lists.map(({ items }, owner) => [owner, items]);
}

/** The stars are final once every owner hears only links that already lead to a top. */
export function mergeLinks(received: Int32Array[]): Stars & { settled: boolean } {
  const links = concat(Int32Array, received);
  const stars = contract(links);
  const index = IntIndex.of(stars.labels);
  let settled = true;
  for (let i = 0; settled && i < links.length; i += 2) {
    settled = stars.tops[index.find(links[i])] === links[i + 1];
  }
  return { ...stars, settled };
}

/** An owner sees all the links of its labels, so each round halves the way to a component's top. */
async function settle(start: RDD<Stars>, owners: number, held: Held): Promise<RDD<Stars>> {
  for (let stars = start; ; ) {
    const letters = stars.flatMap((own) => starLinks(own, owners));
    const merged = deliver(letters, owners).map(mergeLinks);
    if (owners === 1) return merged;
    const settled = await held
      .keep(merged)
      .map((own) => own.settled)
      .collect();
    held.free(stars);
    if (settled.every(Boolean)) return merged;
    stars = merged;
  }
}

/** Gives each node the highest label of its component. `pieces` should be cached. */
export async function connectPieces(pieces: RDD<Piece>, held: Held): Promise<RDD<Int32Array>> {
  const labels = pieces.map((piece) => piece.labels);
  const shards = pieces.getNumPartitions();
  if (shards === 1) return labels;
  const owners = Math.ceil(shards / SHARDS_PER_OWNER);
  const theirs = exchange(pieces.map((piece) => valuesAtHalo(piece.halo, piece.labels)));
  const stars = await settle(zipShards(pieces, theirs, linksAtBorder).map(contract), owners, held);
  const asked = askOwners(labels, owners, (label) => label % owners);
  const answers = asked.zipPartitions(stars, ([questions], [own]) => {
    const index = IntIndex.of(own.labels);
    return answer(questions, (label) => own.tops[index.find(label)] ?? label);
  });
  return applyAnswers(labels, answers);
}
