// Predicts from the clusters whose centres are nearest. Their mean targets are averaged by a kernel,
// and corrected by the slope that they show between them: local linear regression on the clusters.
import { buildTree, type KdTree } from '../../kernels/kd-build.js';
import { kNearestPoints } from '../../kernels/kd-search.js';
import { choleskySolver } from '../../linalg/cholesky.js';
import { dot } from '../../linalg/dot.js';
import type { Centres } from './centres.js';

/** How clusters are weighted. A model stores these, so that it predicts alike in every release. */
export interface Smoothing {
  /** The number of nearest clusters that take part. */
  neighbors: number;
  /** A cluster that is this much farther than the nearest, in squared distance, counts an eighth. */
  bandwidth: number;
  /** The penalty on the slope. */
  ridge: number;
}

/** The smoothing of every fit. The learned space has one unit on all data, so constants serve. */
export const SMOOTHING: Smoothing = { neighbors: 24, bandwidth: 4.5, ridge: 0.5 };

/** Clusters that can be searched. The tree's ids are their positions. */
export interface CentreIndex extends Centres, Smoothing {
  tree: KdTree;
}

/** Indexes the centres, in O(clusters · log clusters). There must be at least one. */
export function indexCentres(centres: Centres, smoothing: Smoothing): CentreIndex {
  const { sizes, coordinates } = centres;
  const ids = new Int32Array(sizes.length).map((_, cluster) => cluster);
  const { tree } = buildTree({ ids, values: coordinates }, coordinates.length / ids.length);
  return { ...centres, ...smoothing, tree };
}

/** Each near cluster's share of the kernel: more for a large one, and less for a far one. */
function kernelShares(
  { sizes, bandwidth }: CentreIndex,
  near: Int32Array,
  distances: Float64Array,
): Float64Array {
  const shares = new Float64Array(near.length);
  let total = 0;
  for (let i = 0; i < near.length; i++) {
    const excess = 1 + (distances[i] - distances[0]) / bandwidth;
    shares[i] = sizes[near[i]] / (excess * excess * excess);
    total += shares[i];
  }
  for (let i = 0; i < near.length; i++) shares[i] /= total;
  return shares;
}

/**
 * Turns the kernel's shares, in place, into the weights of a ridge regression at the query. It solves
 * the dual, whose size is the number of clusters however many the features and targets are.
 * `offsets` and `gram` are scratch space, with a row for each cluster.
 */
function addSlope(
  shares: Float64Array,
  { coordinates, ridge }: CentreIndex,
  near: Int32Array,
  query: Float64Array,
  { offsets, gram }: { offsets: Float64Array[]; gram: Float64Array[] },
): void {
  const dims = query.length;
  const mean = new Float64Array(dims);
  for (let i = 0; i < near.length; i++) {
    for (let j = 0; j < dims; j++) mean[j] += shares[i] * coordinates[near[i] * dims + j];
  }
  const products = new Float64Array(near.length);
  for (let i = 0; i < near.length; i++) {
    const root = Math.sqrt(shares[i]);
    const offset = offsets[i];
    for (let j = 0; j < dims; j++) {
      offset[j] = root * (coordinates[near[i] * dims + j] - mean[j]);
      products[i] += offset[j] * (query[j] - mean[j]);
    }
    for (let other = 0; other <= i; other++) gram[i][other] = dot(offset, offsets[other]);
  }
  const solution = choleskySolver(gram, ridge)(products);
  for (let i = 0; i < near.length; i++) shares[i] += Math.sqrt(shares[i]) * solution[i];
}

/** The standardised targets of row-major vectors of the learned space. */
export function predictTargets(index: CentreIndex, queries: Float64Array): Float64Array {
  const { tree, targets } = index;
  const { dims, ids } = tree;
  const [rows, width] = [queries.length / dims, targets.length / ids.length];
  const k = Math.min(index.neighbors, ids.length);
  const { slots, distances } = kNearestPoints(tree, 'squares', queries, k);
  const clusters = slots.map((slot) => ids[slot]);
  const matrix = (columns: number): Float64Array[] =>
    Array.from({ length: k }, () => new Float64Array(columns));
  const scratch = { offsets: matrix(dims), gram: matrix(k) };
  const predictions = new Float64Array(rows * width);
  for (let row = 0; row < rows; row++) {
    const near = clusters.subarray(row * k, (row + 1) * k);
    const weights = kernelShares(index, near, distances.subarray(row * k, (row + 1) * k));
    addSlope(weights, index, near, queries.subarray(row * dims, (row + 1) * dims), scratch);
    for (let t = 0; t < width; t++) {
      let [sum, low, high] = [0, Infinity, -Infinity];
      for (let i = 0; i < k; i++) {
        const target = targets[near[i] * width + t];
        sum += weights[i] * target;
        if (target < low) low = target;
        if (target > high) high = target;
      }
      // A slope is not trusted beyond the clusters that showed it.
      predictions[row * width + t] = Math.max(low, Math.min(high, sum));
    }
  }
  return predictions;
}
