import { nearestCentres } from '../../linalg/nearest.js';
import { joinRows, rowAt, splitRows } from '../../linalg/rows.js';
import { noRows } from '../../pipeline/columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { type Checked, checkOptions, OptionError, option } from '../../pipeline/options.js';
import type { Table } from '../../table/table.js';
import { isMatrix, wrongWidth } from '../given-start.js';
import {
  CLUSTERING_RULES,
  type ClusteringColumns,
  type ClusteringOptions,
  warnIfFewer,
  withClusters,
  withPoints,
} from '../points.js';
import { lloyd } from './lloyd.js';
import { chooseStart } from './start.js';
import { assignAll } from './totals.js';

export interface KMeansOptions extends ClusteringOptions {
  /** Default 20. */
  maxIter?: number;
  /**
   * Stops once no centre moves farther than this share of the rows' root-mean-square distance from
   * their centres. Default 0.0001.
   */
  tol?: number;
  /** The centres to start from, which also set `k`. Default: chosen by k-means||. */
  initialCenters?: readonly ArrayLike<number>[];
}

const RULES = {
  ...CLUSTERING_RULES,
  maxIter: option.integer({ min: 0 }).or(20),
  tol: option.number({ min: 0 }).or(1e-4),
  initialCenters: option.custom<ArrayLike<number>[]>(
    'a list of equally long lists of finite numbers',
    isMatrix,
  ),
};

/**
 * Lloyd's k-means under Euclidean distance. An iteration is one pass of O(rows · k · features), and
 * the features are cached while it fits. With fewer than `k` distinct rows it warns, and gives
 * fewer centres.
 */
export class KMeans implements Estimator<KMeansModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: KMeansOptions = {}) {
    const checked = checkOptions('KMeans', options, RULES);
    const k = checked.initialCenters?.length ?? checked.k;
    if (k !== (options.k ?? k)) {
      throw new OptionError(`KMeans: k is ${options.k}, and initialCenters holds ${k} centres.`);
    }
    this.#options = { ...checked, k };
  }

  async fit(table: Table): Promise<KMeansModel> {
    const { k, seed, initialCenters, featuresCol, predictionCol } = this.#options;
    const { totals, iterations } = await withPoints(table, featuresCol, async (points) => {
      if (initialCenters && initialCenters[0].length !== points.width) {
        throw wrongWidth('KMeans: initialCenters', initialCenters[0].length, points.width);
      }
      const centres = initialCenters
        ? joinRows(initialCenters)
        : await chooseStart('KMeans', points, k, seed);
      const start = await assignAll(points, centres);
      if (start.rows === 0) throw noRows('KMeans');
      return lloyd(points, start, this.#options);
    });
    const { centres, width, sizes } = totals;
    // At cost 0 nothing is left for an empty cluster to take, and its centre may repeat another.
    const exact = totals.cost === 0;
    const kept = [...sizes.keys()].filter((j) => sizes[j] > 0 || !exact);
    warnIfFewer(table, 'KMeans', kept.length, k);
    return new KMeansModel({
      featuresCol,
      predictionCol,
      width,
      centres: joinRows(kept.map((j) => rowAt(centres, width, j))),
      sizes: kept.map((j) => sizes[j]),
      cost: totals.cost,
      iterations,
    });
  }
}

interface KMeansState extends ClusteringColumns {
  centres: Float64Array;
  sizes: number[];
  cost: number;
  iterations: number;
}

/** Cluster centres. `transform` adds the index of each row's nearest, the first of equals. */
export class KMeansModel extends Model<KMeansState> {
  /** @internal */
  static readonly format = { kind: 'kmeans', version: 1 };

  /** The centres, by cluster. */
  get clusterCenters(): number[][] {
    return splitRows(this.state.centres, this.state.width);
  }

  /** The training rows in each cluster. */
  get clusterSizes(): number[] {
    return [...this.state.sizes];
  }

  /** The sum of the training rows' squared distances from their centres. */
  get trainingCost(): number {
    return this.state.cost;
  }

  /** How many iterations ran. */
  get iterations(): number {
    return this.state.iterations;
  }

  transform(table: Table): Table {
    const { centres, width } = this.state;
    return withClusters(table, this.state, (rows) => nearestCentres(rows, centres, width).labels);
  }
}
