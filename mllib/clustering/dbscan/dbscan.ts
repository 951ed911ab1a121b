// The design is pyParDis DBSCAN's: cut space into boxes, cluster each with a margin of its
// neighbours' rows, and merge the clusters that share a core. Unlike there, the margin is eps and
// not 2 · eps, the cuts are at a sample's medians, and cluster ids are merged on the workers.
import {
  type Checked,
  checkOptions,
  OptionError,
  option,
  warn,
} from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { CacheScope } from '../../core/cache-scope.js';
import { findNumericColumn, finiteAt } from '../../core/numeric-columns.js';
import { featuresCol, predictionCol, seed } from '../../core/options.js';
import { mapShards, zipShards } from '../../core/shards.js';
import { connectedComponents } from '../../graph/components.js';
import { renumberLabels } from '../../graph/relabel.js';
import { collectSample, dropNaNPoints, type PointSet, shardCount } from '../../neighbors/points.js';
import { firstRowIdsOf, zipWithRowIds } from '../../neighbors/row-ids.js';
import { ModelBlocks } from '../../persistence/model-blocks.js';
import type { Estimator } from '../../pipeline/model.js';
import { boxesFor, expandBoxes, partitionByBox } from './boxes.js';
import { connectLocalCores, findLocalCores } from './local-dbscan.js';
import { ballOf, type DbscanMetric, embed } from './metric.js';
import { DbscanModel } from './model.js';
import { suggestEps } from './suggest-eps.js';

/** The options of `Dbscan`. */
export interface DbscanOptions {
  /**
   * The greatest distance between neighbours; under `cosine`, below 1. By default the knee of the
   * curve of distances to the `minPts`-th nearest row, which `model.eps` reports.
   */
  eps?: number;
  /** How many rows within eps make a row a core, itself counted. At least 1. Default 5. */
  minPts?: number;
  /** Default 'euclidean'. Under `cosine` a zero vector is noise. */
  metric?: DbscanMetric;
  /** The column of numbers or vectors to cluster by. Default 'features'. */
  featuresCol?: string;
  /** The cluster, or -1 for noise. Default 'prediction'. */
  predictionCol?: string;
  /** The column that says whether a row coincides with a core. Default 'core'. */
  coreCol?: string;
  /** Draws the rows that eps is suggested from. With `eps` given it changes nothing. Default 0. */
  seed?: number;
}

const RULES = {
  eps: option.number({ above: 0 }),
  minPts: option.integer({ min: 1 }).or(5),
  metric: option
    .choice<DbscanMetric>(['euclidean', 'manhattan', 'chebyshev', 'cosine'])
    .or('euclidean'),
  featuresCol,
  predictionCol,
  coreCol: option.column().or('core'),
  seed,
};
type Settings = Checked<typeof RULES>;

/** The square of a smaller distance could underflow. */
const MIN_EPS = 1e-140;
const SAMPLE_PER_BOX = 512;
const CURVE_SAMPLE = 1000;
/**
 * The sample for suggesting eps shrinks as minPts grows, so that a task holds at most this many
 * distances.
 */
const CURVE_CELLS = 1_000_000;

/**
 * Exact DBSCAN, with scikit-learn's cores, noise and cluster numbers. A border point joins its
 * nearest core, the earlier row on a tie, so no label depends on the partitions.
 *
 * Memory is linear in the rows. Time is O(rows · log rows) in a few dimensions, and approaches
 * O(rows²) where a k-d tree cannot tell near from far.
 *
 * @example
 * ```ts
 * const rows = sc.parallelize([0, 1, 2, 10, 11, 12, 50]).map((x) => ({ features: [x] }));
 * const model = await new Dbscan({ eps: 1, minPts: 2 }).fit(await Table.fromRdd(rows));
 * model.summary; // => { rows: 7, cores: 6, clusters: 2 }
 * ```
 */
export class Dbscan implements Estimator<DbscanModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Settings;

  constructor(options: DbscanOptions = {}) {
    this.#options = checkOptions('Dbscan', options, RULES);
    const { metric, eps = MIN_EPS } = this.#options;
    if (eps < MIN_EPS) {
      throw new OptionError(
        `Dbscan: eps must be at least ${MIN_EPS}, and is ${eps}. Use a smaller unit.`,
      );
    }
    if (metric === 'cosine' && eps >= 1) {
      throw new OptionError(`Dbscan: under the cosine, eps must be below 1, and is ${eps}.`);
    }
  }

  /**
   * Finds the cores and their clusters. They stay cached on the workers until `model.unpersist()`.
   */
  async fit(table: Table): Promise<DbscanModel> {
    const { metric, minPts, seed, featuresCol, predictionCol, coreCol } = this.#options;
    using scope = new CacheScope();
    const points = await readPoints(table, this.#options, scope);
    const { count: rows, dims } = points;

    const parts = shardCount(points);
    const boxes = boxesFor(await collectSample(points, parts * SAMPLE_PER_BOX, seed), dims, parts);
    const boxed = scope.cache(partitionByBox(points.blocks, boxes));
    let { eps } = this.#options;
    if (eps === undefined) {
      const k = Math.min(rows, Math.max(2, minPts));
      const sample = await collectSample(
        points,
        Math.min(CURVE_SAMPLE, Math.ceil(CURVE_CELLS / k)),
        seed,
      );
      eps = await suggestEps(boxed, sample, dims, metric, k);
    }

    // Boxes are expanded twice: by nearby points to find cores, then by nearby cores to link them.
    const ball = ballOf(metric, eps);
    const cores = scope.cache(
      expandBoxes(boxed, boxes, ball.margin).map((box) => findLocalCores(box, dims, ball, minPts)),
    );
    const components = scope.cache(
      expandBoxes(cores, boxes, ball.margin).map((box) => connectLocalCores(box, dims, ball, rows)),
    );
    const labels = scope.cache(await connectedComponents(components, scope));
    const { numbers, count: clusters } = await renumberLabels(labels, rows, scope);

    const labelled = zipShards(components, numbers, ({ tree, own }, descending) => ({
      tree,
      own,
      clusters: descending.map((number) => clusters - 1 - number),
    }));
    const index = scope.cache(mapShards(labelled, (shard, box) => ({ ...shard, box })));
    const summary = {
      rows,
      clusters,
      cores: await index.map(({ own }) => own).fold(0, (a, b) => a + b),
    };
    if (clusters === 0) {
      warn(
        table.context,
        `Dbscan found no cluster, so every row is noise. Raise eps (${eps}) or lower minPts (${minPts}).`,
      );
    }
    const geometry = { metric, eps, boxes };
    const state = {
      featuresCol,
      predictionCol,
      coreCol,
      geometry,
      summary,
      cores: new ModelBlocks(index),
    };
    return new DbscanModel(state, scope.detach(index));
  }
}

async function readPoints(
  table: Table,
  { featuresCol, metric }: Settings,
  scope: CacheScope,
): Promise<PointSet> {
  const column = findNumericColumn(table, featuresCol);
  const dims = column.width;
  const values = scope.mapCached(table.blocks, (block) => finiteAt(block, column));
  const counts = await values
    .map((own) => own.length / dims)
    .mapPartitions((sizes) => [[...sizes].reduce((a, b) => a + b, 0)])
    .collect();
  const firstRowIds = firstRowIdsOf('Dbscan', counts);
  const embedded = values.map((own) => embed(metric, own, dims));
  const points = zipWithRowIds(embedded, dims, firstRowIds);
  if (metric !== 'cosine') return points;
  return { ...points, blocks: points.blocks.map((block) => dropNaNPoints(block, dims)) };
}
