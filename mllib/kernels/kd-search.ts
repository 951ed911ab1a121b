import { type Kernel, loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';
import { type KdTree, LEAF_SIZE } from './kd-build.js';

/** The kernel's code for each norm. */
export const NORMS = { squares: 0, sum: 1, largest: 2 };
/**
 * How the differences along the axes combine: `squares` is the squared Euclidean distance, `sum`
 * the Manhattan distance and `largest` the Chebyshev distance.
 */
export type Norm = keyof typeof NORMS;

type SearchKernel = Routines<
  'open' | 'keepDense' | 'nearest' | 'roundQueries' | 'screenBlock' | 'smallest' | 'connect'
>;

/** A matrix product rules out about this many leaves in the time that scanning one takes. */
const PRODUCT_SPEED = 8;
/** Rounding a tree costs about as much as this many searches that scan all its leaves. */
const MIN_PRODUCT_QUERIES = 16;
/** The product goes through the rounded leaves in blocks of this size, which stay in the cache. */
const BLOCK_BYTES = 65_536;

/** Holds only the tree that the kernel's memory starts with. Searches leave it as it is. */
let loaded = new WeakSet<KdTree>();

/** Copies a tree into the search kernel, and lays out further regions as `Kernel.layout` does. */
function loadTree(
  tree: KdTree,
  norm: Norm,
  ...regions: (number | ArrayBufferView)[]
): [Kernel<SearchKernel>, ...number[]] {
  const kernel = loadKernel<SearchKernel>(compiled['kd-search']);
  const parts = [tree.leaves, tree.boxes, tree.lowestIds, tree.ids];
  const offsets = kernel.layout(...parts.map((part) => part.byteLength), ...regions);
  if (!loaded.has(tree)) {
    for (const [i, part] of parts.entries()) kernel.write(part, offsets[i]);
    loaded = new WeakSet([tree]);
  }
  kernel.exports.open(...offsets.slice(0, parts.length), tree.ids.length, tree.dims, NORMS[norm]);
  return [kernel, ...offsets.slice(parts.length)];
}

/**
 * Returns a flag for each slot, which is set if it is set in `flags` and at least `minPoints`
 * points, its own included, lie within `radius`.
 */
export function denseSlots(
  tree: KdTree,
  norm: Norm,
  radius: number,
  minPoints: number,
  flags: Uint8Array,
): Uint8Array {
  if (minPoints > flags.length) return new Uint8Array(flags.length);
  const [kernel, flagsAt, scratch] = loadTree(tree, norm, flags, tree.dims * 8);
  kernel.exports.keepDense(flagsAt, flags.length, radius, minPoints, scratch);
  return new Uint8Array(kernel.buffer, flagsAt, flags.length).slice();
}

/** Numbers each slot by its connected component, where points at most `radius` apart are linked. */
export function connectedGroups(tree: KdTree, norm: Norm, radius: number): Int32Array {
  const count = tree.ids.length;
  if (count === 0) return new Int32Array(0);
  const sizes = [count * 4, Math.ceil(count / LEAF_SIZE) * 3, count * 4, tree.dims * 8];
  const [kernel, groups, state, stack, scratch] = loadTree(tree, norm, ...sizes);
  kernel.exports.connect(count, radius, groups, state, stack, scratch);
  return new Int32Array(kernel.buffer, groups, count).slice();
}

/**
 * Finds the slot of each query's nearest point within that query's limit, and its distance. The
 * slot is -1 if there is none. The lowest id wins a tie.
 *
 * Under `squares`, queries that the boxes do not help, as on unclustered data of many dimensions, are
 * finished by a blocked product. It gives the same bits, in O(points · dims) for each.
 */
export function nearestPoints(
  tree: KdTree,
  norm: Norm,
  queries: Float64Array,
  limits: Float64Array,
): { slots: Int32Array; distances: Float64Array } {
  const count = limits.length;
  if (tree.ids.length === 0 || count === 0) {
    return { slots: new Int32Array(count).fill(-1), distances: limits };
  }
  const { dims } = tree;
  const leafCount = Math.ceil(tree.ids.length / LEAF_SIZE);
  const words = Math.ceil(dims / 2) + 1;
  const blockLeaves = Math.ceil(BLOCK_BYTES / (words * 64));
  // The product takes queries in pairs, so there is room for one more.
  const perQuery = [dims * 8, 8, 4, 4, words * 4].map((bytes) => (count + 1) * bytes);
  const [kernel, queriesAt, limitsAt, slotsAt, unfinishedAt, rounded, origin, block] = loadTree(
    tree,
    norm,
    ...perQuery,
    dims * 8,
    blockLeaves * words * 64,
  );
  const { buffer, exports } = kernel;
  const ownQueries = new Float64Array(buffer, queriesAt);
  const ownLimits = new Float64Array(buffer, limitsAt, count + 1);
  const ownSlots = new Int32Array(buffer, slotsAt, count + 1).fill(-1);
  ownQueries.set(queries);
  ownLimits.set(limits);
  const budget =
    norm === 'squares' ? Math.max(16, Math.ceil(leafCount / PRODUCT_SPEED)) : leafCount;
  const left = exports.nearest(queriesAt, count, limitsAt, slotsAt, budget, unfinishedAt);
  const [slots, distances] = [ownSlots.slice(0, count), ownLimits.slice(0, count)];
  if (left === 0) return { slots, distances };

  // The unfinished queries move to the front, and an odd last one is doubled.
  const unfinished = new Int32Array(buffer, unfinishedAt, left);
  const even = left + (left % 2);
  for (let i = 0; i < even; i++) {
    const query = unfinished[Math.min(i, left - 1)];
    ownQueries.set(queries.subarray(query * dims, (query + 1) * dims), i * dims);
    ownLimits[i] = distances[query];
    ownSlots[i] = slots[query];
  }
  if (left >= MIN_PRODUCT_QUERIES && exports.roundQueries(queriesAt, even, origin, rounded)) {
    for (let first = 0; first < leafCount; first += blockLeaves) {
      const end = Math.min(leafCount, first + blockLeaves);
      exports.screenBlock(queriesAt, even, limitsAt, slotsAt, rounded, block, first, end);
    }
  } else exports.nearest(queriesAt, left, limitsAt, slotsAt, leafCount, 0);
  for (let i = 0; i < left; i++) {
    distances[unfinished[i]] = ownLimits[i];
    slots[unfinished[i]] = ownSlots[i];
  }
  return { slots, distances };
}

/**
 * Returns each query's `k` smallest distances, ascending, and the slots of those points. If the tree
 * has fewer points, the lists are padded with Infinity and -1.
 */
export function kNearestPoints(
  tree: KdTree,
  norm: Norm,
  queries: Float64Array,
  k: number,
): { slots: Int32Array; distances: Float64Array } {
  const count = queries.length / tree.dims;
  const bytes = count * k * 8;
  const [kernel, queriesAt, listsAt, slotsAt] = loadTree(tree, norm, queries, bytes, bytes);
  const lists = new Float64Array(kernel.buffer, listsAt, count * k).fill(Infinity);
  const slots = new Float64Array(kernel.buffer, slotsAt, count * k).fill(-1);
  if (tree.ids.length > 0) kernel.exports.smallest(queriesAt, count, k, listsAt, slotsAt);
  return { slots: new Int32Array(slots), distances: lists.slice() };
}
