import { takeInts } from '../graph/ints.js';
import { type Kernel, loadKernel } from '../kernels/load.js';
import type { Points } from './points.js';

const LEAF = 16;

/**
 * A balanced k-d tree, as plain data. Points lie in slots, 16 to a leaf. The leaves `from` to `to`
 * divide at leaf `(from + to + 1) >> 1`, which is also the number of that split.
 */
export interface KdTree {
  dims: number;
  /** The id of the point in each slot. */
  ids: Int32Array;
  /** By leaf, then axis, then slot. */
  leaves: Float64Array;
  /** By split, then axis: the low ends of the left and right sides, then their high ends. */
  boxes: Float64Array;
  /** By split: the lowest id on each side. */
  lowestIds: Int32Array;
}

/** How gaps along the axes add up to a distance. Distances by `squares` stay squared. */
export const NORMS = { squares: 0, sum: 1, largest: 2 };
export type Norm = keyof typeof NORMS;

type Call<Result = void> = (...args: number[]) => Result;
type Searches = Record<'open' | 'keepCrowded' | 'nearest' | 'smallest', Call> & {
  connect: Call<number>;
};

/** Builds a tree in O(n log n). `order` gives the position in `points` of each slot's point. */
export function buildTree(points: Points, dims: number): { tree: KdTree; order: Int32Array } {
  const count = points.ids.length;
  const leafCount = Math.ceil(count / LEAF);
  const kernel = loadKernel<{ build: Call }>('kd-build');
  const [values, ids, keys, orderAt, leaves, boxes, lowestIds] = kernel.layout(
    count * dims * 8,
    count * 4,
    count * 8,
    count * 4,
    leafCount * LEAF * dims * 8,
    leafCount * dims * 32,
    leafCount * 8,
  );
  const { buffer } = kernel;
  new Float64Array(buffer, values).set(points.values);
  new Int32Array(buffer, ids).set(points.ids);
  if (count > 0)
    kernel.exports.build(values, ids, count, dims, keys, orderAt, leaves, boxes, lowestIds);
  const order = new Int32Array(buffer, orderAt, count).slice();
  const tree = {
    dims,
    ids: takeInts(points.ids, order),
    leaves: new Float64Array(buffer, leaves, leafCount * LEAF * dims).slice(),
    boxes: new Float64Array(buffer, boxes, leafCount * dims * 4).slice(),
    lowestIds: new Int32Array(buffer, lowestIds, leafCount * 2).slice(),
  };
  return { tree, order };
}

/** Copies a tree into the search kernel, and lays out further regions of these sizes. */
function open(tree: KdTree, norm: Norm, ...sizes: number[]): [Kernel<Searches>, ...number[]] {
  const kernel = loadKernel<Searches>('kd-search');
  const parts = [tree.leaves, tree.boxes, tree.lowestIds, tree.ids];
  const places = kernel.layout(...parts.map((part) => part.byteLength), ...sizes);
  const memory = new Uint8Array(kernel.buffer);
  for (const [i, part] of parts.entries()) {
    memory.set(new Uint8Array(part.buffer, part.byteOffset, part.byteLength), places[i]);
  }
  kernel.exports.open(...places.slice(0, parts.length), tree.ids.length, tree.dims, NORMS[norm]);
  return [kernel, ...places.slice(parts.length)];
}

/** Of the flagged slots, flags those with at least `enough` points within `radius`, itself included. */
export function crowded(
  tree: KdTree,
  norm: Norm,
  radius: number,
  enough: number,
  flags: Uint8Array,
): Uint8Array {
  if (enough > flags.length) return new Uint8Array(flags.length);
  const [kernel, flagsAt, spare] = open(tree, norm, flags.length, tree.dims * 8);
  const kept = new Uint8Array(kernel.buffer, flagsAt, flags.length);
  kept.set(flags);
  kernel.exports.keepCrowded(flagsAt, flags.length, radius, enough, spare);
  return kept.slice();
}

/** Numbers each slot by its group: the points that steps of at most `radius` connect. */
export function connectedGroups(tree: KdTree, norm: Norm, radius: number): Int32Array {
  const count = tree.ids.length;
  if (count === 0) return new Int32Array(0);
  const sizes = [count * 4, Math.ceil(count / LEAF) * 3, count * 4, tree.dims * 8];
  const [kernel, groups, state, stack, spare] = open(tree, norm, ...sizes);
  kernel.exports.connect(count, radius, groups, state, stack, spare);
  return new Int32Array(kernel.buffer, groups, count).slice();
}

/** Each query's nearest point within its limit: its slot or -1, and distance. Low ids win ties. */
export function nearest(
  tree: KdTree,
  norm: Norm,
  queries: Float64Array,
  limits: Float64Array,
): { slots: Int32Array; distances: Float64Array } {
  const count = limits.length;
  if (tree.ids.length === 0 || count === 0) {
    return { slots: new Int32Array(count).fill(-1), distances: limits };
  }
  const [kernel, queriesAt, limitsAt, slots] = open(
    tree,
    norm,
    queries.byteLength,
    count * 8,
    count * 4,
  );
  new Float64Array(kernel.buffer, queriesAt).set(queries);
  new Float64Array(kernel.buffer, limitsAt).set(limits);
  kernel.exports.nearest(queriesAt, count, limitsAt, slots);
  return {
    slots: new Int32Array(kernel.buffer, slots, count).slice(),
    distances: new Float64Array(kernel.buffer, limitsAt, count).slice(),
  };
}

/** Each query's `k` smallest distances, ascending, with Infinity where the points run out. */
export function smallestDistances(
  tree: KdTree,
  norm: Norm,
  queries: Float64Array,
  k: number,
): Float64Array {
  const count = queries.length / tree.dims;
  const [kernel, queriesAt, listsAt] = open(tree, norm, queries.byteLength, count * k * 8);
  new Float64Array(kernel.buffer, queriesAt).set(queries);
  const lists = new Float64Array(kernel.buffer, listsAt, count * k).fill(Infinity);
  if (tree.ids.length > 0) kernel.exports.smallest(queriesAt, count, k, listsAt);
  return lists.slice();
}
