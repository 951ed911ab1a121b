// Of two shards, one checks all their pairs, and the other lends it each vector that this takes.
import { IntList } from '../../graph/ints.js';
import type { Letter } from '../../graph/mail.js';
import { takeVectors } from '../points.js';
import { BREAK, type Layout, shardOf } from './chains.js';
import type { SortedShard } from './shards.js';

export interface Chained extends SortedShard {
  chain: Int32Array;
  self: number;
}

/** Vectors of the shard `from`, with their nodes. */
export interface Loan {
  from: number;
  nodes: Int32Array;
  values: Float64Array;
}

/** Whether shard `a` checks its pairs with shard `b`. Every shard gets half of its partners. */
function checks(a: number, b: number): boolean {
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

/** For each shard that checks pairs for this one, a bit for each node that it needs. */
function wantedNodes({ chain, self, ids }: Chained, layout: Layout): Int32Array[] {
  const { firstNodes, reach } = layout;
  const first = firstNodes[self];
  const size = ids.length;
  const wanted = Array.from(
    firstNodes.subarray(1),
    (_, shard) => new Int32Array(shard !== self && checks(shard, self) ? Math.ceil(size / 32) : 0),
  );
  for (let at = 0; at < chain.length; at++) {
    if (chain[at] === BREAK || (chain[at] - first) >>> 0 < size) continue;
    const bits = wanted[shardOf(layout, chain[at])];
    for (let step = -1; bits.length > 0 && step <= 1; step += 2) {
      for (let gap = 1; gap <= reach && chain[at + gap * step] !== BREAK; gap++) {
        const node = (chain[at + gap * step] - first) >>> 0;
        if (node < size) bits[node >>> 5] |= 1 << node;
      }
    }
  }
  return wanted;
}

export function* lend(shard: Chained, layout: Layout, dims: number): Generator<Letter<Loan>> {
  const first = layout.firstNodes[shard.self];
  for (const [borrower, bits] of wantedNodes(shard, layout).entries()) {
    const own = setBits(bits);
    if (own.length === 0) continue;
    const values = takeVectors(shard.values, dims, own);
    yield [borrower, { from: shard.self, nodes: own.map((node) => first + node), values }];
  }
}
