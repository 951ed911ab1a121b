import { type Checked, checkOptions, option, UsageError } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import { findNumericColumn } from '../../core/numeric-columns.js';
import { labelCol } from '../../core/options.js';
import { columnStatistics } from '../../feature/statistics.js';
import { Random } from '../../linalg/random.js';
import { splitRows } from '../../linalg/rows.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import {
  CLUSTERING_RULES,
  type ClusteringOptions,
  warnIfFewerClusters,
} from '../common/options.js';
import { type ClusteringColumns, withNearestCentre } from '../common/prediction.js';
import { withRowMatrix } from '../common/row-matrix.js';
import { sampleRows } from '../common/sampling.js';
import { compromiseOf } from './pareto.js';
import { evaluatorFor, STRATEGIES } from './strategies.js';
import { runSwarm, type Solution } from './swarm.js';

/** The options of `Mopso`. docs/mopso.md relates them to the paper. */
export interface MopsoOptions extends ClusteringOptions {
  /**
   * How the work is spread. 'average' (the default) scores random partitions and takes their
   * size-weighted average; 'label' does so with one partition for each label. 'single' scores all
   * rows in one task, and 'particle' broadcasts them and gives each task some particles.
   */
  strategy?: 'average' | 'single' | 'particle' | 'label';
  /** The random partitions of 'average'. Default: one for every 2,000 rows. The paper uses 200. */
  partitions?: number;
  /** The size of the swarm, 1 to 10,000. Default 50. */
  particles?: number;
  /** The number of iterations, 0 or more. Default 30. */
  maxIter?: number;
  /** The most solutions kept on the front, 1 to 10,000. Default 15. */
  archiveSize?: number;
  /** How many neighbours of each row connectivity looks at, 1 to 1,000. Default 10. */
  neighbors?: number;
  /** The inertia weight of the first iteration. Default 0.9. */
  inertiaStart?: number;
  /** The inertia weight of the last iteration. Default 0.4. */
  inertiaEnd?: number;
  /** The pull towards a particle's own best position. Default 1.49445. */
  c1?: number;
  /** The pull towards the archive's leader. Default 1.49445. */
  c2?: number;
  /** Read only by the strategy 'label'. Default 'label'. */
  labelCol?: string;
}

const RULES = {
  ...CLUSTERING_RULES,
  k: option.integer({ min: 1, max: 1000 }).or(2),
  strategy: option.choice(STRATEGIES).or('average'),
  partitions: option.integer({ min: 1 }),
  particles: option.integer({ min: 1, max: 10_000 }).or(50),
  maxIter: option.integer({ min: 0 }).or(30),
  archiveSize: option.integer({ min: 1, max: 10_000 }).or(15),
  neighbors: option.integer({ min: 1, max: 1000 }).or(10),
  inertiaStart: option.number({ min: 0 }).or(0.9),
  inertiaEnd: option.number({ min: 0 }).or(0.4),
  c1: option.number({ min: 0 }).or(1.49445),
  c2: option.number({ min: 0 }).or(1.49445),
  labelCol,
};

const SAMPLE_ROWS = 2048;

/**
 * Multi-objective particle swarm clustering (Spark-MOPSO-Avg). It looks for centres that make
 * clusters both compact and connected, and keeps every best trade-off between the two.
 *
 * An iteration is one pass of O(rows · particles · (k · features + neighbors)). Neighbours are
 * found once, in time quadratic in a partition's rows, of which there may be up to 100,000.
 *
 * @example
 * ```ts
 * const rows = sc.range(0, 40).map((i) => ({ features: [100 * (i % 2) + i] }));
 * const model = await new Mopso({ k: 2, maxIter: 5 }).fit(await Table.fromRdd(rows));
 * model.front[model.chosen].clusterCenters.length; // => 2
 * ```
 */
export class Mopso implements Estimator<MopsoModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: MopsoOptions = {}) {
    this.#options = checkOptions('Mopso', options, RULES);
  }

  /** Runs the swarm, and returns its Pareto front with a compromise chosen. */
  async fit(table: Table): Promise<MopsoModel> {
    const options = this.#options;
    const { k, featuresCol, predictionCol } = options;
    const features = findNumericColumn(table, featuresCol);
    const random = new Random(options.seed);
    const front = await withRowMatrix(table, featuresCol, async (points) => {
      const sample = await sampleRows(points, Math.max(SAMPLE_ROWS, 10 * k), random.uint32());
      const ranges = await columnStatistics('Mopso', table, [features]);
      const { evaluate, release } = await evaluatorFor(table, points, ranges[0].count, options);
      return runSwarm(evaluate, { sample, ranges }, options, random).finally(release);
    });
    warnIfFewerClusters(table, 'Mopso', k - front[0].empty, k);
    const { width } = features;
    return new MopsoModel({
      featuresCol,
      predictionCol,
      width,
      front,
      chosen: compromiseOf(front),
    });
  }
}

/** One trade-off between the two objectives. */
export interface MopsoSolution {
  /** The centres, by cluster. */
  clusterCenters: number[][];
  /** The rows' summed distance from their centres, averaged over the partitions by their size. */
  deviation: number;
  /** 1 / j for each j-th neighbour that lies in another cluster, summed and averaged likewise. */
  connectivity: number;
}

interface MopsoState extends ClusteringColumns {
  front: Solution[];
  chosen: number;
}

/** A Pareto front. `transform` adds the index of each row's nearest centre in the chosen solution. */
export class MopsoModel extends Model<MopsoState> {
  /** @internal */
  static readonly format = { kind: 'mopso', version: 1 };

  /** The solutions, from the most compact to the most connected. */
  get front(): MopsoSolution[] {
    return this.state.front.map(({ position, deviation, connectivity }) => ({
      clusterCenters: splitRows(position, this.state.width),
      deviation,
      connectivity,
    }));
  }

  /**
   * The index in `front` of the solution in use. A fit scales both objectives to [0, 1] over the
   * front and takes the one nearest to (0, 0), without looking at any label.
   */
  get chosen(): number {
    return this.state.chosen;
  }

  /** Returns a model that uses the solution at this index of `front`. */
  choose(index: number): MopsoModel {
    const { front } = this.state;
    if (Number.isInteger(index) && front[index]) {
      return new MopsoModel({ ...this.state, chosen: index });
    }
    throw new UsageError(`choose takes an index from 0 to ${front.length - 1}, and got ${index}.`);
  }

  /** Adds each row's cluster, lazily, in O(k · features) a row. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { front, chosen } = this.state;
    return withNearestCentre(table, this.state, front[chosen].position);
  }
}
