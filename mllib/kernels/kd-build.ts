import { takeInts } from '../../rdd/internal/common.js';
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

/** The number of points in a leaf. The kernels in assembly/ assume the same number. */
export const LEAF_SIZE = 16;

/**
 * A balanced k-d tree, as plain data. A slot is a point's position in the tree, and a leaf has 16
 * slots. The node that covers the leaves `from` to `to` splits at leaf `(from + to + 1) >> 1`,
 * which is also the index of that split.
 */
export interface KdTree {
  dims: number;
  /** The id of the point in each slot. */
  ids: Int32Array;
  /** The coordinates, ordered by leaf, then axis, then slot. */
  leaves: Float64Array;
  /**
   * The bounding boxes, ordered by split and then axis: the low ends of the left and right sides,
   * then their high ends.
   */
  boxes: Float64Array;
  /** For each split, the lowest id on each of its sides. */
  lowestIds: Int32Array;
}

/** Builds a tree in O(n log n). `order` gives the position in `points` of each slot's point. */
export function buildTree(
  points: { ids: Int32Array; values: Float64Array },
  dims: number,
): { tree: KdTree; order: Int32Array } {
  const count = points.ids.length;
  const leafCount = Math.ceil(count / LEAF_SIZE);
  const kernel = loadKernel<Routines<'build'>>(compiled['kd-build']);
  const [values, ids, keys, orderAt, leaves, boxes, lowestIds] = kernel.layout(
    points.values,
    points.ids,
    count * 8,
    count * 4,
    leafCount * LEAF_SIZE * dims * 8,
    leafCount * dims * 32,
    leafCount * 8,
  );
  const { buffer } = kernel;
  if (count > 0)
    kernel.exports.build(values, ids, count, dims, keys, orderAt, leaves, boxes, lowestIds);
  const order = new Int32Array(buffer, orderAt, count).slice();
  const tree = {
    dims,
    ids: takeInts(points.ids, order),
    leaves: new Float64Array(buffer, leaves, leafCount * LEAF_SIZE * dims).slice(),
    boxes: new Float64Array(buffer, boxes, leafCount * dims * 4).slice(),
    lowestIds: new Int32Array(buffer, lowestIds, leafCount * 2).slice(),
  };
  return { tree, order };
}

/** Returns the point in every `stride`-th slot of a tree, as a row-major matrix. */
export function treePoints({ dims, ids, leaves }: KdTree, stride = 1): Float64Array {
  const values = new Float64Array(Math.ceil(ids.length / stride) * dims);
  for (let slot = 0, to = 0; slot < ids.length; slot += stride) {
    const first = (slot - (slot % LEAF_SIZE)) * dims + (slot % LEAF_SIZE);
    for (let axis = 0; axis < dims; axis++) values[to++] = leaves[first + axis * LEAF_SIZE];
  }
  return values;
}
