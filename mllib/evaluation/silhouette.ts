import { checkOptions, DataError } from '../../rdd/internal/common.js';
import type { Block } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import { type ColumnRef, findNumericColumn, finiteAt } from '../core/numeric-columns.js';
import { featuresCol, predictionCol } from '../core/options.js';
import { type Category, categoryAt, categoryColumn } from '../feature/encoding/categories.js';
import { joinRows, squaredDistance } from '../linalg/rows.js';

/** The columns of the points and of their clusters. */
export interface SilhouetteOptions {
  /** Default 'features'. */
  featuresCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
}

/**
 * A cluster's size, mean and sum of squared distances from that mean. They suffice, because a
 * point's mean squared distance from the members is that from the mean plus `squares / size`.
 */
interface ClusterStatistics {
  size: number;
  mean: Float64Array;
  squares: number;
}

/** The statistics of all clusters as arrays. A spread is a mean squared distance from the mean. */
interface Clusters {
  indices: Map<Category, number>;
  means: Float64Array;
  sizes: number[];
  spreads: number[];
}

const NOISE = -1;

/** Adds `size` points that lie at row `row` of `means` to the cluster, in place. */
function addToCluster(
  cluster: ClusterStatistics,
  size: number,
  means: Float64Array,
  row: number,
): void {
  const { mean } = cluster;
  const share = size / (cluster.size + size);
  cluster.squares += squaredDistance(mean, 0, means, row, mean.length) * cluster.size * share;
  for (let c = 0; c < mean.length; c++) mean[c] += (means[row * mean.length + c] - mean[c]) * share;
  cluster.size += size;
}

/** Adds the statistics `b` of the same cluster to `a`, and returns `a`. */
export function mergeClusters(a: ClusterStatistics, b: ClusterStatistics): ClusterStatistics {
  addToCluster(a, b.size, b.mean, 0);
  a.squares += b.squares;
  return a;
}

/** The statistics of each cluster in one block. `ids` is the position of the cluster column. */
export function blockClusters(
  block: Block,
  features: ColumnRef,
  ids: number,
): Map<Category, ClusterStatistics> {
  const rows = finiteAt(block, features);
  const clusters = new Map<Category, ClusterStatistics>();
  for (let row = 0; row < block.rows; row++) {
    const id = categoryAt(block.columns[ids], row);
    if (id === null) throw new DataError('silhouette: a row has no cluster. Filter it out.');
    if (id === NOISE) continue;
    const cluster = clusters.get(id) ?? {
      size: 0,
      mean: new Float64Array(features.width),
      squares: 0,
    };
    addToCluster(cluster, 1, rows, row);
    clusters.set(id, cluster);
  }
  return clusters;
}

/** The sum of one block's silhouettes. Noise, and a cluster of one point, add 0. */
export function sumSilhouettes(
  block: Block,
  features: ColumnRef,
  ids: number,
  clusters: Clusters,
): number {
  const { indices, means, sizes, spreads } = clusters;
  const rows = finiteAt(block, features);
  let sum = 0;
  for (let row = 0; row < block.rows; row++) {
    const own = indices.get(categoryAt(block.columns[ids], row));
    if (own === undefined || sizes[own] === 1) continue;
    let inside = 0;
    let outside = Infinity;
    for (let j = 0; j < sizes.length; j++) {
      const distance = squaredDistance(rows, row, means, j, features.width) + spreads[j];
      if (j === own) inside = (distance * sizes[j]) / (sizes[j] - 1);
      else if (distance < outside) outside = distance;
    }
    if (inside !== outside) sum += (outside - inside) / Math.max(inside, outside);
  }
  return sum;
}

/**
 * The mean silhouette under squared Euclidean distance, as in MLlib: from -1 to 1, and higher is
 * better. Noise (-1) is left out. It is exact, in two passes of O(rows · clusters · features).
 */
export async function silhouette(table: Table, options: SilhouetteOptions = {}): Promise<number> {
  const columns = checkOptions('silhouette', options, { featuresCol, predictionCol });
  const features = findNumericColumn(table, columns.featuresCol);
  const ids = categoryColumn(table, columns.predictionCol);
  const found = await table.blocks
    .flatMap((block) => blockClusters(block, features, ids))
    .reduceByKey(mergeClusters)
    .collect();
  if (found.length < 2) {
    throw new DataError(
      `silhouette needs two or more clusters, and the table has ${found.length}.`,
    );
  }
  const clusters: Clusters = {
    indices: new Map(found.map(([id], j) => [id, j])),
    means: joinRows(found.map(([, { mean }]) => mean)),
    sizes: found.map(([, { size }]) => size),
    spreads: found.map(([, { size, squares }]) => squares / size),
  };
  const sum = await table.blocks
    .map((block) => sumSilhouettes(block, features, ids, clusters))
    .fold(0, (a, b) => a + b);
  return sum / clusters.sizes.reduce((a, b) => a + b);
}
