// Shuffles the vectors once, into shards sorted by signature and id. Similar rows then mostly share
// a shard.
import type { RDD } from '../../../rdd/index.js';
import { concatBy, positionsByGroup } from '../../../rdd/internal/common.js';
import { IntList } from '../../core/int-collections.js';
import {
  groupSmallBlocks,
  messagesFor,
  type ShardMessage,
  sendToShards,
} from '../../core/shards.js';
import { type Hyperplanes, hashVectors } from '../../kernels/cosine.js';
import { rangesOf, type Signatures, sortOrder, takeKeys } from '../../kernels/signatures.js';
import { joinPoints, type PointSet, type Points, SHARD_BYTES, takePoints } from '../points.js';

type HashedPoints = Points & Signatures;

/**
 * Runs of rows with equal signatures. The rows of a run stay adjacent, in order of id, under every
 * permutation.
 */
export interface SignatureRuns {
  keys: Uint32Array;
  /** Each run's first node, and then the number of nodes. */
  starts: Int32Array;
}

/** One shard's points, sorted by signature and id. */
export interface SortedShard extends Points {
  runs: SignatureRuns;
}

/** Blocks are joined until their messages hold this many rows on average, which repays sending one. */
const MESSAGE_ROWS = 256;

/** Hashes a partition's points, and sends each to the shard whose range holds its signature. */
export function* routePoints(
  blocks: Iterable<Points>,
  planes: Hyperplanes,
  bounds: Signatures,
): Generator<ShardMessage<HashedPoints>> {
  const shards = bounds.ids.length + 1;
  const joined = Math.min(MESSAGE_ROWS * shards, SHARD_BYTES / (8 * planes.dims));
  for (const group of groupSmallBlocks(blocks, ({ ids }) => ids.length, joined)) {
    const block = joinPoints(group);
    const keys = hashVectors(block.values, planes);
    const groups = positionsByGroup(rangesOf({ keys, ids: block.ids }, bounds), shards);
    yield* messagesFor(groups, (rows) => ({
      ...takePoints(block, planes.dims, rows),
      keys: takeKeys(keys, rows),
    }));
  }
}

/**
 * Copies each vector straight to its sorted position. Joining the parts first would copy them all
 * once more.
 */
function reorder(parts: Points[], order: Int32Array, dims: number): Points {
  const positions = new Int32Array(order.length);
  for (let position = 0; position < order.length; position++) positions[order[position]] = position;
  const sorted = {
    ids: new Int32Array(order.length),
    values: new Float64Array(order.length * dims),
  };
  let next = 0;
  for (const part of parts) {
    scatter(part, positions.subarray(next), dims, sorted);
    next += part.ids.length;
  }
  return sorted;
}

function scatter({ ids, values }: Points, positions: Int32Array, dims: number, out: Points): void {
  const outValues = out.values;
  for (let row = 0, from = 0; row < ids.length; row++) {
    out.ids[positions[row]] = ids[row];
    for (let to = positions[row] * dims, end = to + dims; to < end; )
      outValues[to++] = values[from++];
  }
}

/** Sorts the points that a shard received, and finds their runs of equal signatures. */
export function sortShard(parts: HashedPoints[], { dims, offsets }: Hyperplanes): SortedShard {
  const unsorted = concatBy(Uint32Array, parts, (part) => part.keys);
  const order = sortOrder(unsorted, offsets.length);
  const keys = takeKeys(unsorted, order);
  const starts = new IntList();
  for (let node = 0, at = 0; node < order.length; node++, at += 2) {
    if (node === 0 || keys[at] !== keys[at - 2] || keys[at + 1] !== keys[at - 1]) starts.push(node);
  }
  const runKeys = takeKeys(keys, starts.items);
  starts.push(order.length);
  return { ...reorder(parts, order, dims), runs: { keys: runKeys, starts: starts.items } };
}

/** Sorts points by signature and id into shards, one for each range that `bounds` defines. */
export function sortBySignature(
  { blocks }: PointSet,
  planes: Hyperplanes,
  bounds: Signatures,
): RDD<SortedShard> {
  const messages = blocks.mapPartitions((own) => routePoints(own, planes, bounds));
  return sendToShards(messages, bounds.ids.length + 1, { readOnly: true }).map((parts) =>
    sortShard(parts, planes),
  );
}
