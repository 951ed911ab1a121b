// Sorts the signatures under each permutation. Only distinct signatures are shuffled, never
// vectors. A node is a row's rank among the rows of all shards. Each shard ends up with a list of
// sorted nodes, in which two nodes are a candidate pair if they lie within `halfWindow` positions
// with no SEPARATOR between them.

import type { RDD } from '../../../rdd/index.js';
import {
  concat,
  concatBy,
  lowerBound,
  positionsByGroup,
  takeInts,
} from '../../../rdd/internal/common.js';
import { intLists } from '../../core/int-collections.js';
import { type ShardMessage, sendToShards } from '../../core/shards.js';
import { SEPARATOR } from '../../kernels/cosine.js';
import {
  NO_BOUNDS,
  permute,
  rangeBounds,
  rangesOf,
  type Signatures,
  sortOrder,
  takeKeys,
} from '../../kernels/signatures.js';
import { groupsOf } from '../../linalg/group-rows.js';
import type { HashFamily } from './hyperplanes.js';
import type { SignatureRuns } from './shards.js';

const RUNS_PER_SORT = 500_000;

/** Which nodes each shard holds, and how far apart the nodes of a candidate pair may lie. */
export interface NodeLayout {
  /** Each shard's first node, and then the number of nodes. */
  firstNodes: Int32Array;
  /** How many positions a window covers on each side. */
  halfWindow: number;
}

/** One range of the signatures under one permutation. One task sorts it. */
interface PermutationRange {
  permutation: number;
  range: number;
}

/** Runs with their permuted signatures. The id of a run is its first node. */
type RunBatch = PermutationRange & Signatures & { lengths: Int32Array };

/**
 * The sorted nodes of a range that lie near one shard's nodes, and those at the range's two ends.
 */
type SortedPart = PermutationRange & { nearby: Int32Array; ends: Int32Array };

/** Returns the index of the shard that holds a node. */
export function shardOf({ firstNodes }: NodeLayout, node: number): number {
  return lowerBound(firstNodes, node + 1) - 1;
}

/**
 * Permutes a shard's runs by every permutation, and sends each to the task that sorts its range.
 */
export function* routeRuns(
  { keys, starts }: SignatureRuns,
  firstNode: number,
  permutations: Uint8Array[],
  bounds: Signatures[],
  tasks: number,
): Generator<ShardMessage<RunBatch>> {
  const ids = new Int32Array(starts.length - 1);
  const lengths = new Int32Array(ids.length);
  for (let run = 0; run < ids.length; run++) {
    ids[run] = firstNode + starts[run];
    lengths[run] = starts[run + 1] - starts[run];
  }
  for (const [permutation, positions] of permutations.entries()) {
    const all = { permutation, range: 0, keys: permute(keys, positions), ids, lengths };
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

/**
 * Lists the nodes of runs in sorted order. It leaves out the middle of a long run, because the
 * run's shard pairs those nodes by itself.
 */
function sortRuns(batches: RunBatch[], bits: number, halfWindow: number): Int32Array {
  const order = sortOrder(
    concatBy(Uint32Array, batches, ({ keys }) => keys),
    bits,
  );
  const runFirstNodes = concatBy(Int32Array, batches, ({ ids }) => ids);
  const lengths = concatBy(Int32Array, batches, (batch) => batch.lengths);
  let size = 0;
  for (let run = 0; run < lengths.length; run++) size += Math.min(lengths[run], 2 * halfWindow + 1);
  const sortedNodes = new Int32Array(size);
  for (let i = 0, at = 0; i < order.length; i++) {
    let node = runFirstNodes[order[i]];
    const end = node + lengths[order[i]];
    if (end - node > 2 * halfWindow) {
      for (const stop = node + halfWindow; node < stop; ) sortedNodes[at++] = node++;
      sortedNodes[at++] = SEPARATOR;
      node = end - halfWindow;
    }
    while (node < end) sortedNodes[at++] = node++;
  }
  return sortedNodes;
}

/** Lists, for each shard, the sorted nodes that lie within `halfWindow` of one of its own. */
function splitByShard(sortedNodes: Int32Array, layout: NodeLayout): Int32Array[] {
  const { firstNodes, halfWindow } = layout;
  if (firstNodes.length === 2) return [sortedNodes];
  const lists = intLists(firstNodes.length - 1);
  const copiedTo = new Int32Array(lists.length);
  for (let at = 0; at < sortedNodes.length; ) {
    if (sortedNodes[at] === SEPARATOR) at++;
    const shard = shardOf(layout, sortedNodes[at]);
    const from = Math.max(copiedTo[shard], at - halfWindow);
    const [low, high] = [firstNodes[shard], firstNodes[shard + 1]];
    while (at < sortedNodes.length && sortedNodes[at] >= low && sortedNodes[at] < high) at++;
    copiedTo[shard] = Math.min(sortedNodes.length, at + halfWindow);
    lists[shard].append(sortedNodes, from, copiedTo[shard]);
  }
  return lists.map(({ items }) => items);
}

function endsOf(sortedNodes: Int32Array, halfWindow: number): Int32Array {
  if (sortedNodes.length <= 2 * halfWindow) return sortedNodes;
  return concat(Int32Array, [
    sortedNodes.subarray(0, halfWindow),
    [SEPARATOR],
    sortedNodes.subarray(-halfWindow),
  ]);
}

/** Groups items by a number, and returns the groups in ascending order of it. */
function sortedGroups<Item>(items: Item[], numberOf: (item: Item) => number): Item[][] {
  return groupsOf(items, numberOf).sort(([a], [b]) => numberOf(a) - numberOf(b));
}

/** Sorts the ranges that a task received, and sends each shard the part that it needs. */
export function* sortRanges(
  batches: RunBatch[],
  bits: number,
  ranges: number,
  layout: NodeLayout,
): Generator<ShardMessage<SortedPart>> {
  for (const group of sortedGroups(batches, (batch) => batch.permutation * ranges + batch.range)) {
    const { permutation, range } = group[0];
    const sortedNodes = sortRuns(group, bits, layout.halfWindow);
    const ends = ranges > 1 ? endsOf(sortedNodes, layout.halfWindow) : new Int32Array(0);
    for (const [shard, nearby] of splitByShard(sortedNodes, layout).entries()) {
      yield [shard, { permutation, range, nearby, ends }];
    }
  }
}

/**
 * Joins the parts that a shard received. The ends of a permutation's ranges are appended in order,
 * so that windows also span the border between two ranges.
 */
export function joinSortedParts(parts: SortedPart[]): Int32Array {
  const segments: ArrayLike<number>[] = [[SEPARATOR]];
  for (const ranges of sortedGroups(parts, (part) => part.permutation)) {
    for (const { nearby } of ranges) segments.push(nearby, [SEPARATOR]);
    for (const { ends } of ranges.sort((a, b) => a.range - b.range)) segments.push(ends);
    segments.push([SEPARATOR]);
  }
  return concat(Int32Array, segments);
}

/**
 * Gives each shard its sorted nodes under all permutations. `sample` holds some rows' signatures,
 * from which the range bounds are chosen.
 */
export function sortPermutations(
  runs: RDD<SignatureRuns>,
  runCount: number,
  sample: Signatures,
  { planes, permutations }: HashFamily,
  layout: NodeLayout,
): RDD<Int32Array> {
  const shards = runs.getNumPartitions();
  const bits = planes.offsets.length;
  const ranges = Math.min(
    shards,
    Math.ceil(Math.max(runCount / RUNS_PER_SORT, shards / permutations.length)),
  );
  const bounds = permutations.map((positions) =>
    ranges === 1
      ? NO_BOUNDS
      : rangeBounds({ keys: permute(sample.keys, positions), ids: sample.ids }, bits, ranges),
  );
  const batches = runs.mapPartitionsWithIndex((shardIndex, [own]) =>
    routeRuns(own, layout.firstNodes[shardIndex], permutations, bounds, shards),
  );
  const parts = sendToShards(batches, shards, { readOnly: true }).flatMap((own) =>
    sortRanges(own, bits, ranges, layout),
  );
  return sendToShards(parts, shards, { readOnly: true }).map(joinSortedParts);
}
