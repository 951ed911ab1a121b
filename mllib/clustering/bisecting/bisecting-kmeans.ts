import { type Checked, checkOptions, option } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import { noRows } from '../../core/numeric-columns.js';
import { joinRows, rowAt } from '../../linalg/rows.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import {
  CLUSTERING_RULES,
  type ClusteringOptions,
  warnIfFewerClusters,
} from '../common/options.js';
import { type ClusteringColumns, withPredictionColumn } from '../common/prediction.js';
import { type RowMatrix, withRowMatrix } from '../common/row-matrix.js';
import { sampleRows } from '../common/sampling.js';
import { assignRows, type CentreStats } from '../kmeans/centre-stats.js';
import { bisect } from './bisect.js';
import { descend, type Tree } from './tree.js';

/** The options of `BisectingKMeans`. */
export interface BisectingKMeansOptions extends ClusteringOptions {
  /** The most iterations of each split, 1 or more. Default 20. */
  maxIter?: number;
}

const RULES = { ...CLUSTERING_RULES, maxIter: option.integer({ min: 1 }).or(20) };

interface ClusterNode {
  centre: Float64Array;
  size: number;
  cost: number;
  /** The index of its first child, or -1. */
  child: number;
  /** Its two halves, once a split was tried. The list is empty if it cannot be split. */
  halves?: ClusterNode[];
}

function nodesOf({ centres, width, sizes, costs }: CentreStats): ClusterNode[] {
  return sizes.map((size, j) => ({
    centre: rowAt(centres, width, j),
    size,
    cost: costs[j],
    child: -1,
  }));
}

function treeOf(nodes: ClusterNode[]): Tree {
  return {
    width: nodes[0].centre.length,
    centres: joinRows(nodes.map(({ centre }) => centre)),
    children: Int32Array.from(nodes, ({ child }) => child),
  };
}

/**
 * How much splitting a node lowers the cost. Until a split is tried, the node's whole cost is the
 * upper bound.
 */
function gain({ cost, halves = [] }: ClusterNode): number {
  return halves.reduce((left, half) => left - half.cost, cost);
}

/** Repeats the split that lowers the cost most, until there are `k` leaves. */
async function growTree(points: RowMatrix, options: Checked<typeof RULES>): Promise<ClusterNode[]> {
  const [firstRow] = await sampleRows(points, 1, options.seed);
  if (!firstRow) throw noRows('BisectingKMeans');
  const nodes = nodesOf(await assignRows(points, (await assignRows(points, firstRow)).means()));
  for (let leaves = 1; leaves < options.k; ) {
    const divisible = nodes.filter(
      ({ child, cost, halves }) => child < 0 && cost > 0 && halves?.length !== 0,
    );
    if (divisible.length === 0) break;
    const best = divisible.reduce((a, b) => (gain(b) > gain(a) ? b : a));
    if (best.halves) {
      best.child = nodes.length;
      nodes.push(...best.halves);
      leaves++;
      continue;
    }
    const untried = divisible.filter(({ halves }) => !halves);
    const indices = untried.map((node) => nodes.indexOf(node));
    for (const [i, split] of (await bisect(points, treeOf(nodes), indices, options)).entries()) {
      untried[i].halves = split.sizes.includes(0) ? [] : nodesOf(split);
    }
  }
  return nodes;
}

/**
 * Divisive clustering: it splits in two, again and again, the cluster whose split lowers the cost
 * most. Waiting clusters are tried together, in up to `maxIter` + 2 passes of O(rows · features).
 * The features are cached twice while it fits.
 *
 * @example
 * ```ts
 * const rows = sc.parallelize([0, 2, 10, 12, 50, 52]).map((x) => ({ features: [x] }));
 * const model = await new BisectingKMeans({ k: 3 }).fit(await Table.fromRdd(rows));
 * model.clusterSizes; // => [2, 2, 2]
 * ```
 */
export class BisectingKMeans implements Estimator<BisectingKMeansModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: BisectingKMeansOptions = {}) {
    this.#options = checkOptions('BisectingKMeans', options, RULES);
  }

  /**
   * Grows the tree of splits. With fewer than `k` distinct rows it warns, and gives fewer clusters.
   */
  async fit(table: Table): Promise<BisectingKMeansModel> {
    const { k, featuresCol, predictionCol } = this.#options;
    const nodes = await withRowMatrix(table, featuresCol, (points) =>
      growTree(points, this.#options),
    );
    const leaves = nodes.filter(({ child }) => child < 0);
    warnIfFewerClusters(table, 'BisectingKMeans', leaves.length, k);
    return new BisectingKMeansModel({
      featuresCol,
      predictionCol,
      ...treeOf(nodes),
      sizes: leaves.map(({ size }) => size),
      cost: leaves.reduce((sum, { cost }) => sum + cost, 0),
    });
  }
}

interface BisectingState extends ClusteringColumns, Tree {
  sizes: number[];
  cost: number;
}

/** A tree of splits, whose leaves are the clusters. A row goes to the nearer side of each split. */
export class BisectingKMeansModel extends Model<BisectingState> {
  /** @internal */
  static readonly format = { kind: 'bisecting-kmeans', version: 1 };

  /** The centres, by cluster. */
  get clusterCenters(): number[][] {
    const { children, centres, width } = this.state;
    return [...children].flatMap((child, j) => (child < 0 ? [[...rowAt(centres, width, j)]] : []));
  }

  /** The number of training rows in each cluster. */
  get clusterSizes(): number[] {
    return [...this.state.sizes];
  }

  /** The sum of the training rows' squared distances from their centres. */
  get trainingCost(): number {
    return this.state.cost;
  }

  /** Adds each row's cluster, lazily, in O(depth · features) a row. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    let leaves = 0;
    const clusters = state.children.map((child) => (child < 0 ? leaves++ : -1));
    return withPredictionColumn(table, state, (rows) =>
      descend(state, rows).map((leaf) => clusters[leaf]),
    );
  }
}
