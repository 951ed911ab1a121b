// Of any two shards, one checks all the candidate pairs between them. The other sends it each
// vector that it needs for that, once.
import { IntList } from '../../core/int-collections.js';
import { messagesFor, type ShardMessage } from '../../core/shards.js';
import { SEPARATOR } from '../../kernels/cosine.js';
import { takeVectors } from '../../linalg/rows.js';
import type { SortedShard } from './shards.js';
import type { NodeLayout } from './sort-permutations.js';
import { shardOf } from './sort-permutations.js';

/** A shard's points, with the sorted nodes that define its candidate pairs. */
export interface CandidateShard extends SortedShard {
  sortedNodes: Int32Array;
  shardIndex: number;
}

/** Vectors that the shard `from` sent, with their node numbers. */
export interface RemoteVectors {
  from: number;
  nodes: Int32Array;
  values: Float64Array;
}

/** Whether shard `a` checks its pairs with shard `b`. Each shard does so for half of the others. */
function checksPairs(a: number, b: number): boolean {
  return a < b === ((a + b) % 2 === 0);
}

function setBits(words: Int32Array): Int32Array {
  const bits = new IntList();
  for (let i = 0; i < words.length; i++) {
    for (let word = words[i]; word !== 0; word &= word - 1)
      bits.push(i * 32 + 31 - Math.clz32(word & -word));
  }
  return bits.items;
}

/** For each shard that checks pairs with this one, makes a bitset of the nodes that it needs. */
function neededNodes(
  { sortedNodes, shardIndex, ids }: CandidateShard,
  layout: NodeLayout,
): Int32Array[] {
  const { firstNodes, halfWindow } = layout;
  const first = firstNodes[shardIndex];
  const size = ids.length;
  const needed = Array.from(
    firstNodes.subarray(1),
    (_, shard) =>
      new Int32Array(
        shard !== shardIndex && checksPairs(shard, shardIndex) ? Math.ceil(size / 32) : 0,
      ),
  );
  for (let at = 0; at < sortedNodes.length; at++) {
    if (sortedNodes[at] === SEPARATOR || (sortedNodes[at] - first) >>> 0 < size) continue;
    const bits = needed[shardOf(layout, sortedNodes[at])];
    for (let step = -1; bits.length > 0 && step <= 1; step += 2) {
      for (let gap = 1; gap <= halfWindow && sortedNodes[at + gap * step] !== SEPARATOR; gap++) {
        const node = (sortedNodes[at + gap * step] - first) >>> 0;
        if (node < size) bits[node >>> 5] |= 1 << node;
      }
    }
  }
  return needed;
}

/** Sends each shard that checks pairs with this one the vectors of those pairs. */
export function sendVectors(
  shard: CandidateShard,
  layout: NodeLayout,
  dims: number,
): Iterable<ShardMessage<RemoteVectors>> {
  const first = layout.firstNodes[shard.shardIndex];
  return messagesFor(neededNodes(shard, layout).map(setBits), (own) => ({
    from: shard.shardIndex,
    nodes: own.map((node) => first + node),
    values: takeVectors(shard.values, dims, own),
  }));
}
