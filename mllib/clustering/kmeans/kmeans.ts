import { type Checked, checkOptions, OptionError, option } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import { noRows } from '../../core/numeric-columns.js';
import { joinRows, splitRows, takeVectors } from '../../linalg/rows.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { isMatrix, wrongWidth } from '../common/initial-values.js';
import {
  CLUSTERING_RULES,
  type ClusteringOptions,
  warnIfFewerClusters,
} from '../common/options.js';
import { type ClusteringColumns, withNearestCentre } from '../common/prediction.js';
import { withRowMatrix } from '../common/row-matrix.js';
import { assignRows } from './centre-stats.js';
import { initKMeansParallel } from './kmeans-parallel.js';
import { lloyd } from './lloyd.js';

/** The options of `KMeans`. */
export interface KMeansOptions extends ClusteringOptions {
  /** The most iterations, 0 or more. Default 20. */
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
 *
 * @example
 * ```ts
 * const rows = sc.parallelize([0, 2, 10, 12]).map((x) => ({ features: [x] }));
 * const model = await new KMeans({ k: 2 }).fit(await Table.fromRdd(rows));
 * model.clusterCenters.flat().sort((a, b) => a - b); // => [1, 11]
 * ```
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

  /** Finds the centres. It refuses a table that is empty or has missing features. */
  async fit(table: Table): Promise<KMeansModel> {
    const { k, seed, initialCenters, featuresCol, predictionCol } = this.#options;
    const { stats, iterations } = await withRowMatrix(table, featuresCol, async (points) => {
      if (initialCenters && initialCenters[0].length !== points.width) {
        throw wrongWidth('KMeans: initialCenters', initialCenters[0].length, points.width);
      }
      const centres = initialCenters
        ? joinRows(initialCenters)
        : await initKMeansParallel('KMeans', points, k, seed);
      const start = await assignRows(points, centres);
      if (start.rows === 0) throw noRows('KMeans');
      return lloyd(points, start, this.#options);
    });
    const { centres, width, sizes } = stats;
    // At cost 0 nothing is left for an empty cluster to take, and its centre may repeat another.
    const exact = stats.cost === 0;
    const kept = [...sizes.keys()].filter((j) => sizes[j] > 0 || !exact);
    warnIfFewerClusters(table, 'KMeans', kept.length, k);
    return new KMeansModel({
      featuresCol,
      predictionCol,
      width,
      centres: takeVectors(centres, width, kept),
      sizes: kept.map((j) => sizes[j]),
      cost: stats.cost,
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

  /** The number of training rows in each cluster. */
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

  /** Adds each row's cluster, lazily, in O(k · features) a row. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    return withNearestCentre(table, this.state, this.state.centres);
  }
}
