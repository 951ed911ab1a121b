// Reduces the clusters to what prediction needs of them: their means and their sizes.
import type { RDD } from '../../../rdd/index.js';
import { concatBy } from '../../../rdd/internal/common.js';
import { NONE } from '../../core/int-collections.js';
import { distinctLabels } from '../../graph/relabel.js';
import type { Points } from '../../neighbors/points.js';
import { objectWidth, targetWeight } from './objects.js';
import { dimsOf, type LearnedSpace } from './space.js';

/** Objects, each with the number of its cluster, or NONE to leave it out. */
export interface LabelledObjects extends Points {
  labels: Int32Array;
}

/** Each cluster's size, its mean in the learned space and its mean standardised targets. */
export interface Centres {
  sizes: Float64Array;
  coordinates: Float64Array;
  targets: Float64Array;
}

/** Rows of `width` numbers, each with the cluster that it belongs to. */
interface ClusterRows {
  labels: Int32Array;
  values: Float64Array;
}

/** Adds up the rows of each cluster, in order of the clusters' first appearance. */
export function sumByCluster({ labels, values }: ClusterRows, width: number): ClusterRows {
  const index = distinctLabels(labels);
  const sums = new Float64Array(index.keys.length * width);
  for (let row = 0; row < labels.length; row++) {
    if (labels[row] === NONE) continue;
    const first = index.find(labels[row]) * width;
    for (let j = 0; j < width; j++) sums[first + j] += values[row * width + j];
  }
  return { labels: index.keys, values: sums };
}

/** Collects the mean of each cluster. Every object's last coordinate must be `height`. */
export async function collectCentres(
  space: LearnedSpace,
  height: number,
  shards: RDD<LabelledObjects>,
): Promise<Centres> {
  const [dims, width, weight] = [dimsOf(space), objectWidth(space), targetWeight(space)];
  const parts = await shards.map((shard) => sumByCluster(shard, width)).collect();
  const { labels, values: sums } = sumByCluster(
    {
      labels: concatBy(Int32Array, parts, ({ labels }) => labels),
      values: concatBy(Float64Array, parts, ({ values }) => values),
    },
    width,
  );
  const targetCount = width - dims - 1;
  const sizes = new Float64Array(labels.length);
  const coordinates = new Float64Array(labels.length * dims);
  const targets = new Float64Array(labels.length * targetCount);
  for (let c = 0, first = 0; c < labels.length; c++, first += width) {
    // The summed heights count the members.
    const size = Math.round(sums[first + width - 1] / height);
    sizes[c] = size;
    for (let j = 0; j < dims; j++) coordinates[c * dims + j] = sums[first + j] / size;
    for (let t = 0; t < targetCount; t++)
      targets[c * targetCount + t] = sums[first + dims + t] / size / weight;
  }
  return { sizes, coordinates, targets };
}
