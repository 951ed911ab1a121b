// Vectors move once, into shards sorted by signature and id. Similar rows then mostly share a shard.
import type { RDD } from '../../../rdd/index.js';
import { concatBy, IntList, positionsByGroup } from '../../graph/ints.js';
import { deliver, type Letter } from '../../graph/mail.js';
import { type PointSet, type Points, takePoints } from '../points.js';
import { type Hyperplanes, hash } from './hyperplanes.js';
import { type Keyed, rangesOf, sortOrder, takeKeys } from './signatures.js';

type Hashed = Points & Keyed;

/** Rows with equal signatures. They stay side by side, in order of id, under every permutation. */
export interface Runs {
  keys: Uint32Array;
  /** Each run's first node, and then the number of nodes. */
  starts: Int32Array;
}

export interface SortedShard extends Points {
  runs: Runs;
}

export function hashPoints(points: Points, planes: Hyperplanes): Hashed {
  return { ...points, keys: hash(points.values, planes) };
}

export function* addressPoints(
  block: Points,
  planes: Hyperplanes,
  bounds: Keyed,
): Generator<Letter<Hashed>> {
  const hashed = hashPoints(block, planes);
  const groups = positionsByGroup(rangesOf(hashed, bounds), bounds.ids.length + 1);
  for (const [shard, rows] of groups.entries()) {
    if (rows.length === 0) continue;
    yield [shard, { ...takePoints(block, planes.dims, rows), keys: takeKeys(hashed.keys, rows) }];
  }
}

/** Puts each vector straight in its place: joining the parts first would copy them all once more. */
function inOrder(parts: Points[], order: Int32Array, dims: number): Points {
  const places = new Int32Array(order.length);
  for (let place = 0; place < order.length; place++) places[order[place]] = place;
  const sorted = {
    ids: new Int32Array(order.length),
    values: new Float64Array(order.length * dims),
  };
  let next = 0;
  for (const part of parts) {
    scatter(part, places.subarray(next), dims, sorted);
    next += part.ids.length;
  }
  return sorted;
}

function scatter({ ids, values }: Points, places: Int32Array, dims: number, out: Points): void {
  const outValues = out.values;
  for (let row = 0, from = 0; row < ids.length; row++) {
    out.ids[places[row]] = ids[row];
    for (let to = places[row] * dims, end = to + dims; to < end; ) outValues[to++] = values[from++];
  }
}

export function sortShard(parts: Hashed[], { dims, offsets }: Hyperplanes): SortedShard {
  const unsorted = concatBy(Uint32Array, parts, (part) => part.keys);
  const order = sortOrder(unsorted, offsets.length);
  const keys = takeKeys(unsorted, order);
  const starts = new IntList();
  for (let node = 0, at = 0; node < order.length; node++, at += 2) {
    if (node === 0 || keys[at] !== keys[at - 2] || keys[at + 1] !== keys[at - 1]) starts.push(node);
  }
  const runKeys = takeKeys(keys, starts.items);
  starts.push(order.length);
  return { ...inOrder(parts, order, dims), runs: { keys: runKeys, starts: starts.items } };
}

/** `bounds` cut the order into shards. */
export function sortBySignature(
  { blocks }: PointSet,
  planes: Hyperplanes,
  bounds: Keyed,
): RDD<SortedShard> {
  const letters = blocks.flatMap((block) => addressPoints(block, planes, bounds));
  return deliver(letters, bounds.ids.length + 1, { readOnly: true }).map((parts) =>
    sortShard(parts, planes),
  );
}
