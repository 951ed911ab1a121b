import { connectPieces } from '../../graph/components.js';
import { Held } from '../../graph/held.js';
import { mapShards, zipShards } from '../../graph/mail.js';
import { numberLabels } from '../../graph/relabel.js';
import { collectSample, type PointSet, shardCount } from '../../neighbors/points.js';
import { firstIds, numberPoints } from '../../neighbors/survey.js';
import { finiteAt, placeOf } from '../../pipeline/columns.js';
import type { Estimator } from '../../pipeline/model.js';
import { ModelBlocks } from '../../pipeline/model-blocks.js';
import {
  type Checked,
  checkOptions,
  featuresCol,
  OptionError,
  option,
  predictionCol,
  seed,
} from '../../pipeline/options.js';
import { warn } from '../../pipeline/warnings.js';
import type { Table } from '../../table/table.js';
import { boxesFor, growBoxes, intoBoxes, withoutVoids } from './boxes.js';
import { connectCores, findCores } from './local.js';
import { ballOf, type DbscanMetric, embed } from './metric.js';
import { DbscanModel } from './model.js';
import { suggestEps } from './suggest-eps.js';

export interface DbscanOptions {
  /**
   * The greatest distance between neighbours; under `cosine`, below 1. By default the knee of the
   * curve of distances to the `minPts`-th nearest row, which `model.eps` reports.
   */
  eps?: number;
  /** How many rows within eps make a row a core, itself counted. Default 5. */
  minPts?: number;
  /** Default 'euclidean'. Under `cosine` a zero vector is noise. */
  metric?: DbscanMetric;
  /** Default 'features'. */
  featuresCol?: string;
  /** The cluster, or -1 for noise. Default 'prediction'. */
  predictionCol?: string;
  /** Default 'core'. */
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
const LEAST_EPS = 1e-140;
const SAMPLE_PER_BOX = 512;
const CURVE_SAMPLE = 1000;
/** The curve's sample shrinks as minPts grows, to keep this many distances a task. */
const CURVE_CELLS = 1_000_000;

/**
 * Exact DBSCAN, with scikit-learn's cores, noise and cluster numbers. A border point joins its
 * nearest core, the earlier row on a tie, so no label depends on the partitions.
 *
 * Memory is linear in the rows. Time is O(rows · log rows) in a few dimensions, and approaches
 * O(rows²) where a k-d tree cannot tell near from far.
 */
export class Dbscan implements Estimator<DbscanModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Settings;

  constructor(options: DbscanOptions = {}) {
    this.#options = checkOptions('Dbscan', options, RULES);
    const { metric, eps = LEAST_EPS } = this.#options;
    if (eps < LEAST_EPS) {
      throw new OptionError(
        `Dbscan: eps must be at least ${LEAST_EPS}, and is ${eps}. Use a smaller unit.`,
      );
    }
    if (metric === 'cosine' && eps >= 1) {
      throw new OptionError(`Dbscan: under the cosine, eps must be below 1, and is ${eps}.`);
    }
  }

  async fit(table: Table): Promise<DbscanModel> {
    const { metric, minPts, seed, featuresCol, predictionCol, coreCol } = this.#options;
    using held = new Held();
    const points = await readPoints(table, this.#options, held);
    const { count: rows, dims } = points;

    const parts = shardCount(points);
    const boxes = boxesFor(await collectSample(points, parts * SAMPLE_PER_BOX, seed), dims, parts);
    const homes = held.keep(intoBoxes(points.blocks, boxes));
    let { eps } = this.#options;
    if (eps === undefined) {
      const k = Math.min(rows, Math.max(2, minPts));
      const sample = await collectSample(
        points,
        Math.min(CURVE_SAMPLE, Math.ceil(CURVE_CELLS / k)),
        seed,
      );
      eps = await suggestEps(homes, sample, dims, metric, k);
    }

    // Boxes grow twice: by their neighbours' points to find cores, then by their cores to link them.
    const ball = ballOf(metric, eps);
    const cores = held.keep(
      growBoxes(homes, boxes, ball.margin).map((box) => findCores(box, dims, ball, minPts)),
    );
    const pieces = held.keep(
      growBoxes(cores, boxes, ball.margin).map((box) => connectCores(box, dims, ball, rows)),
    );
    const labels = held.keep(await connectPieces(pieces, held));
    const { numbers, count: clusters } = await numberLabels(labels, rows, held);

    const labelled = zipShards(pieces, numbers, ({ tree, own }, descending) => ({
      tree,
      own,
      clusters: descending.map((number) => clusters - 1 - number),
    }));
    const index = held.keep(mapShards(labelled, (shard, box) => ({ ...shard, box })));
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
    return new DbscanModel(state, held.handOver(index));
  }
}

async function readPoints(
  table: Table,
  { featuresCol, metric }: Settings,
  held: Held,
): Promise<PointSet> {
  const place = placeOf(table, featuresCol);
  const dims = place.width;
  const values = held.reread(table.blocks, (block) => finiteAt(block, place));
  const counts = await values
    .map((own) => own.length / dims)
    .mapPartitions((sizes) => [[...sizes].reduce((a, b) => a + b, 0)])
    .collect();
  const firsts = firstIds('Dbscan', counts);
  const numbered = numberPoints(
    values.map((own) => embed(metric, own, dims)),
    dims,
    firsts,
  );
  const blocks =
    metric === 'cosine' ? numbered.map((block) => withoutVoids(block, dims)) : numbered;
  return { blocks, count: firsts[counts.length], dims };
}
