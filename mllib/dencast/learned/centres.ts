// Reduces the clusters to what prediction needs of them: their means and their sizes.
import type { RDD } from '../../../rdd/index.js';
import type { Points } from '../../neighbors/points.js';
import { sumByCluster } from '../cluster-sums.js';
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

/** Collects the mean of each cluster. Every object's last coordinate must be `height`. */
export async function collectCentres(
  space: LearnedSpace,
  height: number,
  shards: RDD<LabelledObjects>,
): Promise<Centres> {
  const [dims, width, weight] = [dimsOf(space), objectWidth(space), targetWeight(space)];
  const parts = await shards
    .map(({ labels, values }) => sumByCluster([{ clusters: labels, sums: values }], width))
    .collect();
  const { clusters, sums } = sumByCluster(parts, width);
  const targetCount = width - dims - 1;
  const sizes = new Float64Array(clusters.length);
  const coordinates = new Float64Array(clusters.length * dims);
  const targets = new Float64Array(clusters.length * targetCount);
  for (let c = 0, first = 0; c < clusters.length; c++, first += width) {
    // The summed heights count the members.
    const size = Math.round(sums[first + width - 1] / height);
    sizes[c] = size;
    for (let j = 0; j < dims; j++) coordinates[c * dims + j] = sums[first + j] / size;
    for (let t = 0; t < targetCount; t++)
      targets[c * targetCount + t] = sums[first + dims + t] / size / weight;
  }
  return { sizes, coordinates, targets };
}
