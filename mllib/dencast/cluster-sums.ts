// The sufficient statistics of a cluster for prediction, as sums that add up across shards.
// Equation 2 is linear in the query, so a features × targets matrix replaces the scan of the
// members.

import { concatBy } from '../../rdd/internal/common.js';
import { NONE } from '../core/int-collections.js';
import { distinctLabels } from '../graph/relabel.js';
import { normAt } from '../neighbors/points.js';

/** The number of features and of targets in each object. */
export interface Widths {
  features: number;
  targets: number;
}

/**
 * The number of sums that a cluster has. They are, in order: the member count, the targets, the
 * features, the unit features, and the unit features × targets.
 */
export function sumsWidth({ features, targets }: Widths): number {
  return 1 + targets + features * (2 + targets);
}

/** Adds the object at `from`, its features and then its targets, to one cluster's sums. */
export function addMember(
  sums: Float64Array,
  cluster: number,
  objects: Float64Array,
  from: number,
  widths: Widths,
): void {
  const { features, targets } = widths;
  const first = cluster * sumsWidth(widths);
  const weight = 1 / (normAt(objects, from, features) || Infinity);
  sums[first]++;
  for (let t = 0; t < targets; t++) sums[first + 1 + t] += objects[from + features + t];
  const plain = first + 1 + targets;
  for (let j = 0, cell = plain + 2 * features; j < features; j++) {
    const unit = objects[from + j] * weight;
    sums[plain + j] += objects[from + j];
    sums[plain + features + j] += unit;
    for (let t = 0; t < targets; t++) sums[cell++] += unit * objects[from + features + t];
  }
}

/** The sum of a cluster's features, which points the same way as their mean. */
export function featureSum(sums: Float64Array, cluster: number, widths: Widths): Float64Array {
  const first = cluster * sumsWidth(widths) + 1 + widths.targets;
  return sums.subarray(first, first + widths.features);
}

/** Returns the mean of each target over a cluster's members. */
export function meanTargets(sums: Float64Array, cluster: number, widths: Widths): Float64Array {
  const first = cluster * sumsWidth(widths);
  return sums.slice(first + 1, first + 1 + widths.targets).map((sum) => sum / sums[first]);
}

/**
 * Averages a cluster's targets by their rows' cosine with the query (Equation 2). Where the cosines
 * do not sum to a positive number, it returns the cluster's mean.
 */
export function weightedTargets(
  sums: Float64Array,
  cluster: number,
  query: Float64Array,
  widths: Widths,
): Float64Array {
  const { features, targets } = widths;
  const units = cluster * sumsWidth(widths) + 1 + targets + features;
  let weight = 0;
  for (let j = 0; j < features; j++) weight += query[j] * sums[units + j];
  if (!(weight > 0)) return meanTargets(sums, cluster, widths);
  const weighted = new Float64Array(targets);
  for (let j = 0, cell = units + features; j < features; j++) {
    for (let t = 0; t < targets; t++) weighted[t] += query[j] * sums[cell++];
  }
  for (let t = 0; t < targets; t++) weighted[t] /= weight;
  return weighted;
}

/** Some clusters, and a row of sums for each. */
export interface Totals {
  clusters: Int32Array;
  sums: Float64Array;
}

/** Adds up the rows of each cluster but NONE, in order of the clusters' first appearance. */
export function sumByCluster(parts: Totals[], width: number): Totals {
  const index = distinctLabels(concatBy(Int32Array, parts, ({ clusters }) => clusters));
  const totals = new Float64Array(index.keys.length * width);
  for (const { clusters, sums } of parts) {
    for (let row = 0; row < clusters.length; row++) {
      if (clusters[row] === NONE) continue;
      const first = index.find(clusters[row]) * width;
      for (let j = 0; j < width; j++) totals[first + j] += sums[row * width + j];
    }
  }
  return { clusters: index.keys, sums: totals };
}
