import { joinRows, rowAt } from '../../linalg/rows.js';
import { noRows } from '../../pipeline/columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { type Checked, checkOptions, option } from '../../pipeline/options.js';
import type { Table } from '../../table/table.js';
import { assignAll, type Totals } from '../kmeans/totals.js';
import { sampleRows } from '../picks.js';
import {
  CLUSTERING_RULES,
  type ClusteringColumns,
  type ClusteringOptions,
  type Points,
  warnIfFewer,
  withClusters,
  withPoints,
} from '../points.js';
import { bisect } from './bisect.js';
import { descend, type Tree } from './tree.js';

export interface BisectingKMeansOptions extends ClusteringOptions {
  /** The most iterations of each split. Default 20. */
  maxIter?: number;
}

const RULES = { ...CLUSTERING_RULES, maxIter: option.integer({ min: 1 }).or(20) };

interface Node {
  centre: Float64Array;
  size: number;
  cost: number;
  /** The index of its first child, or -1. */
  child: number;
  /** Its two halves, once tried. None if it cannot be split. */
  halves?: Node[];
}

function nodesOf({ centres, width, sizes, costs }: Totals): Node[] {
  return sizes.map((size, j) => ({
    centre: rowAt(centres, width, j),
    size,
    cost: costs[j],
    child: -1,
  }));
}

function treeOf(nodes: Node[]): Tree {
  return {
    width: nodes[0].centre.length,
    centres: joinRows(nodes.map(({ centre }) => centre)),
    children: Int32Array.from(nodes, ({ child }) => child),
  };
}

/** What splitting a node saves. Before it is tried, its whole cost is the bound. */
function gain({ cost, halves = [] }: Node): number {
  return halves.reduce((left, half) => left - half.cost, cost);
}

/** Makes the split that saves most, until there are `k` leaves. */
async function growTree(points: Points, options: Checked<typeof RULES>): Promise<Node[]> {
  const [any] = await sampleRows(points, 1, options.seed);
  if (!any) throw noRows('BisectingKMeans');
  const nodes = nodesOf(await assignAll(points, (await assignAll(points, any)).means()));
  for (let leaves = 1; leaves < options.k; ) {
    const open = nodes.filter(
      ({ child, cost, halves }) => child < 0 && cost > 0 && halves?.length !== 0,
    );
    if (open.length === 0) break;
    const best = open.reduce((a, b) => (gain(b) > gain(a) ? b : a));
    if (best.halves) {
      best.child = nodes.length;
      nodes.push(...best.halves);
      leaves++;
      continue;
    }
    const untried = open.filter(({ halves }) => !halves);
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
 */
export class BisectingKMeans implements Estimator<BisectingKMeansModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: BisectingKMeansOptions = {}) {
    this.#options = checkOptions('BisectingKMeans', options, RULES);
  }

  async fit(table: Table): Promise<BisectingKMeansModel> {
    const { k, featuresCol, predictionCol } = this.#options;
    const nodes = await withPoints(table, featuresCol, (points) => growTree(points, this.#options));
    const leaves = nodes.filter(({ child }) => child < 0);
    warnIfFewer(table, 'BisectingKMeans', leaves.length, k);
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

  /** The training rows in each cluster. */
  get clusterSizes(): number[] {
    return [...this.state.sizes];
  }

  /** The sum of the training rows' squared distances from their centres. */
  get trainingCost(): number {
    return this.state.cost;
  }

  transform(table: Table): Table {
    const { state } = this;
    let leaves = 0;
    const clusters = state.children.map((child) => (child < 0 ? leaves++ : -1));
    return withClusters(table, state, (rows) => descend(state, rows).map((leaf) => clusters[leaf]));
  }
}
