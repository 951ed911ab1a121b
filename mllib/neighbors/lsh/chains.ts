// The sort for each permutation. Only distinct signatures are shuffled, never vectors. The result
// is a chain: nodes in sorted order, where two are candidates if they lie within `reach` positions
// with no BREAK between them. A node is a row's rank among all the shards' rows.
import type { RDD } from '../../../rdd/index.js';
import {
  concat,
  concatBy,
  countBelow,
  intLists,
  positionsByGroup,
  takeInts,
} from '../../graph/ints.js';
import { deliver, type Letter } from '../../graph/mail.js';
import type { HashFamily } from './hyperplanes.js';
import type { Runs } from './shards.js';
import {
  type Keyed,
  NO_BOUNDS,
  permute,
  rangeBounds,
  rangesOf,
  sortOrder,
  takeKeys,
} from './signatures.js';

export const BREAK = -1;
const RUNS_PER_SORT = 500_000;

export interface Layout {
  /** Each shard's first node, and then the number of nodes. */
  firstNodes: Int32Array;
  /** How many positions a window covers on each side. */
  reach: number;
}

/** One range of one permutation. */
interface Section {
  permutation: number;
  range: number;
}

/** Permuted runs, whose `ids` are their first nodes. */
type RunBatch = Section & Keyed & { lengths: Int32Array };

/** What a shard needs of a section's chain, and the chain's two ends. */
type ChainPart = Section & { near: Int32Array; ends: Int32Array };

export function shardOf({ firstNodes }: Layout, node: number): number {
  return countBelow(firstNodes, node + 1) - 1;
}

export function* addressRuns(
  { keys, starts }: Runs,
  firstNode: number,
  permutations: Uint8Array[],
  bounds: Keyed[],
  tasks: number,
): Generator<Letter<RunBatch>> {
  const ids = new Int32Array(starts.length - 1);
  const lengths = new Int32Array(ids.length);
  for (let run = 0; run < ids.length; run++) {
    ids[run] = firstNode + starts[run];
    lengths[run] = starts[run + 1] - starts[run];
  }
  for (const [permutation, places] of permutations.entries()) {
    const all = { permutation, range: 0, keys: permute(keys, places), ids, lengths };
    const ranges = bounds[permutation].ids.length + 1;
    if (ranges === 1) {
      yield [permutation % tasks, all];
      continue;
    }
    for (const [range, runs] of positionsByGroup(
      rangesOf(all, bounds[permutation]),
      ranges,
    ).entries()) {
      const some = {
        keys: takeKeys(all.keys, runs),
        ids: takeInts(ids, runs),
        lengths: takeInts(lengths, runs),
      };
      yield [(permutation * ranges + range) % tasks, { permutation, range, ...some }];
    }
  }
}

/** Leaves out the middle of long runs: their shard pairs those nodes by itself. */
function chainOf(batches: RunBatch[], bits: number, reach: number): Int32Array {
  const order = sortOrder(
    concatBy(Uint32Array, batches, ({ keys }) => keys),
    bits,
  );
  const firsts = concatBy(Int32Array, batches, ({ ids }) => ids);
  const lengths = concatBy(Int32Array, batches, (batch) => batch.lengths);
  let size = 0;
  for (let run = 0; run < lengths.length; run++) size += Math.min(lengths[run], 2 * reach + 1);
  const chain = new Int32Array(size);
  for (let i = 0, at = 0; i < order.length; i++) {
    let node = firsts[order[i]];
    const end = node + lengths[order[i]];
    if (end - node > 2 * reach) {
      for (const stop = node + reach; node < stop; ) chain[at++] = node++;
      chain[at++] = BREAK;
      node = end - reach;
    }
    while (node < end) chain[at++] = node++;
  }
  return chain;
}

/** For each shard, the stretches of a chain that lie within reach of its nodes. */
function deal(chain: Int32Array, layout: Layout): Int32Array[] {
  const { firstNodes, reach } = layout;
  if (firstNodes.length === 2) return [chain];
  const lists = intLists(firstNodes.length - 1);
  const dealtTo = new Int32Array(lists.length);
  for (let at = 0; at < chain.length; ) {
    if (chain[at] === BREAK) at++;
    const shard = shardOf(layout, chain[at]);
    const from = Math.max(dealtTo[shard], at - reach);
    const [low, high] = [firstNodes[shard], firstNodes[shard + 1]];
    while (at < chain.length && chain[at] >= low && chain[at] < high) at++;
    dealtTo[shard] = Math.min(chain.length, at + reach);
    lists[shard].append(chain, from, dealtTo[shard]);
  }
  return lists.map(({ items }) => items);
}

function endsOf(chain: Int32Array, reach: number): Int32Array {
  if (chain.length <= 2 * reach) return chain;
  return concat(Int32Array, [chain.subarray(0, reach), [BREAK], chain.subarray(-reach)]);
}

/** Groups by a number, in its ascending order. */
function groupsOf<Item>(items: Item[], numberOf: (item: Item) => number): Item[][] {
  const groups: Item[][] = [];
  for (const item of items) {
    groups[numberOf(item)] ??= [];
    groups[numberOf(item)].push(item);
  }
  return Object.values(groups);
}

export function* sortSections(
  batches: RunBatch[],
  bits: number,
  ranges: number,
  layout: Layout,
): Generator<Letter<ChainPart>> {
  for (const section of groupsOf(batches, (batch) => batch.permutation * ranges + batch.range)) {
    const { permutation, range } = section[0];
    const chain = chainOf(section, bits, layout.reach);
    const ends = ranges > 1 ? endsOf(chain, layout.reach) : new Int32Array(0);
    for (const [shard, near] of deal(chain, layout).entries()) {
      yield [shard, { permutation, range, near, ends }];
    }
  }
}

/** Joins a shard's stretches. The ends of a permutation's ranges, in order, cover their seams. */
export function joinChain(parts: ChainPart[]): Int32Array {
  const pieces: ArrayLike<number>[] = [[BREAK]];
  for (const sections of groupsOf(parts, (part) => part.permutation)) {
    for (const { near } of sections) pieces.push(near, [BREAK]);
    for (const { ends } of sections.sort((a, b) => a.range - b.range)) pieces.push(ends);
    pieces.push([BREAK]);
  }
  return concat(Int32Array, pieces);
}

/** Each shard's chain, over all permutations. `sample` is of the rows' signatures. */
export function sortPermutations(
  runs: RDD<Runs>,
  runCount: number,
  sample: Keyed,
  { planes, permutations }: HashFamily,
  layout: Layout,
): RDD<Int32Array> {
  const shards = runs.getNumPartitions();
  const bits = planes.offsets.length;
  const ranges = Math.min(
    shards,
    Math.ceil(Math.max(runCount / RUNS_PER_SORT, shards / permutations.length)),
  );
  const bounds = permutations.map((places) =>
    ranges === 1
      ? NO_BOUNDS
      : rangeBounds({ keys: permute(sample.keys, places), ids: sample.ids }, bits, ranges),
  );
  const batches = runs.mapPartitionsWithIndex((self, [own]) =>
    addressRuns(own, layout.firstNodes[self], permutations, bounds, shards),
  );
  const parts = deliver(batches, shards, { readOnly: true }).flatMap((own) =>
    sortSections(own, bits, ranges, layout),
  );
  return deliver(parts, shards, { readOnly: true }).map(joinChain);
}
