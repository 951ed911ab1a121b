import { type Checked, checkOptions, DataError, option } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import { type Row, Table } from '../../../table/index.js';
import { KMeans } from '../../clustering/index.js';
import {
  type ColumnRef,
  findNumericColumn,
  finiteAt,
  noRows,
  type RegressorColumns,
  valuesAt,
} from '../../core/numeric-columns.js';
import { featuresCol, labelCol, predictionCol, seed } from '../../core/options.js';
import { addMember, sumsWidth, type Widths, weightedTargets } from '../../dencast/cluster-sums.js';
import { scaleValue } from '../../feature/encoding/numbers.js';
import { MinMaxScaler } from '../../feature/index.js';
import { nearestCentres } from '../../kernels/nearest.js';
import { addInto, joinColumns, takeVectors } from '../../linalg/rows.js';
import { realSpread } from '../../linalg/spread.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { withPredictions } from '../../regression/prediction/with-predictions.js';

/** The number of clusters and the columns of `PredictiveKMeans`. */
export interface PredictiveKMeansOptions {
  /** The number of clusters. Default: the square root of the number of rows. */
  k?: number;
  /** Default 'features'. */
  featuresCol?: string;
  /** A number, or a vector of several targets. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Fixes the initial centres. Default 0. */
  seed?: number;
}

const RULES = { k: option.integer({ min: 1 }), featuresCol, labelCol, predictionCol, seed };

/** Every task holds the sums of all clusters, and this many numbers take 512 MB. */
const MAX_SUMS = 2 ** 26;

function checkSize(k: number, widths: Widths): void {
  if (k * sumsWidth(widths) <= MAX_SUMS) return;
  throw new DataError(
    `PredictiveKMeans would need more than 512 MB for ${k} clusters of ${widths.features} features ` +
      `and ${widths.targets} targets. Lower k, or select fewer features.`,
  );
}

/** A block of one column: each row's features and then its targets. */
export function joinFeaturesAndLabels(block: Block, features: ColumnRef, labels: ColumnRef): Block {
  const size = features.width + labels.width;
  const values = joinColumns([finiteAt(block, features), finiteAt(block, labels)], block.rows);
  return { rows: block.rows, columns: [{ type: 'vector', size, values }] };
}

/**
 * Adds each row to its cluster's sums. The block's columns are the scaled rows and their clusters.
 */
export function addMembers(sums: Float64Array, block: Block, widths: Widths): Float64Array {
  const [objects, clusters] = [0, 1].map((index) => valuesAt(block, { index }));
  const size = widths.features + widths.targets;
  for (let row = 0; row < block.rows; row++)
    addMember(sums, clusters[row], objects, row * size, widths);
  return sums;
}

/**
 * The DENCAST papers' k-means baseline. It clusters features and targets together, scaled to
 * [0, 1]. A new row goes to the centre nearest to its features, and gets the mean target of that
 * cluster's members, weighted by their cosine with it.
 *
 * A fit is that of KMeans and three more passes. The model holds O(k · features · targets)
 * numbers, up to 512 MB.
 */
export class PredictiveKMeans implements Estimator<PredictiveKMeansModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: PredictiveKMeansOptions = {}) {
    this.#options = checkOptions('PredictiveKMeans', options, RULES);
  }

  /** Clusters the rows. It refuses an empty table, and values that are missing or infinite. */
  async fit(table: Table): Promise<PredictiveKMeansModel> {
    const { featuresCol, labelCol, predictionCol, seed } = this.#options;
    const [features, labels] = [
      findNumericColumn(table, featuresCol),
      findNumericColumn(table, labelCol),
    ];
    const widths = { features: features.width, targets: labels.width };
    const objects = Table.fromBlocks(
      table.blocks.map((block) => joinFeaturesAndLabels(block, features, labels)),
      [{ name: 'features', type: 'vector', size: features.width + labels.width }],
    ).cache();
    using _ = { [Symbol.dispose]: () => objects.unpersist() };
    const rows = await objects.count();
    if (rows === 0) throw noRows('PredictiveKMeans');
    const { k = Math.round(Math.sqrt(rows)) } = this.#options;
    checkSize(Math.min(k, rows), widths);
    const scaler = await new MinMaxScaler().fit(objects);
    const scaled = scaler.transform(objects);
    const clusters = await new KMeans({ k, seed }).fit(scaled);
    const centres = clusters.clusterCenters;
    const stride = sumsWidth(widths);
    const sums = await clusters
      .transform(scaled)
      .blocks.treeAggregate<Float64Array>(
        new Float64Array(centres.length * stride),
        (total, block) => addMembers(total, block, widths),
        addInto,
      );
    const low = Float64Array.from(scaler.originalMin);
    // A cluster with no member has no target to give.
    const filled = [...centres.keys()].filter((j) => sums[j * stride] > 0);
    return new PredictiveKMeansModel({
      featuresCol,
      predictionCol,
      shape: { vector: labels.vector, width: labels.width },
      low,
      span: Float64Array.from(scaler.originalMax, (high, j) => realSpread(high - low[j], high)),
      centres: Float64Array.from(filled.flatMap((j) => centres[j].slice(0, features.width))),
      sums: takeVectors(sums, stride, filled),
    });
  }
}

interface PredictiveKMeansState extends RegressorColumns {
  /** The scale of the features, and then of the targets. */
  low: Float64Array;
  span: Float64Array;
  /** The scaled features of each centre, and the sums of its members. */
  centres: Float64Array;
  sums: Float64Array;
}

const widthsOf = ({ low, shape }: PredictiveKMeansState): Widths => ({
  features: low.length - shape.width,
  targets: shape.width,
});

/** The predictions for row-major, unscaled features, in the targets' own units. */
export function predictFromCentres(
  state: PredictiveKMeansState,
  values: Float64Array,
): Float64Array {
  const { low, span, centres, sums } = state;
  const widths = widthsOf(state);
  const { features, targets } = widths;
  const queries = values.map((value, i) =>
    scaleValue(value, low[i % features], span[i % features]),
  );
  const { labels } = nearestCentres(queries, centres, features);
  const predictions = new Float64Array(labels.length * targets);
  for (const [row, cluster] of labels.entries()) {
    const query = queries.subarray(row * features, (row + 1) * features);
    for (const [t, scaled] of weightedTargets(sums, cluster, query, widths).entries()) {
      predictions[row * targets + t] = low[features + t] + scaled * span[features + t];
    }
  }
  return predictions;
}

/** Centres with their members' sums. `transform` adds the prediction, shaped like the label. */
export class PredictiveKMeansModel extends Model<PredictiveKMeansState> {
  /** @internal */
  static readonly format = { kind: 'predictive-kmeans', version: 1 };

  /** The number of clusters. It is below `k` if the rows are too few or too alike. */
  get numClusters(): number {
    return this.state.sums.length / sumsWidth(widthsOf(this.state));
  }

  /** Adds the prediction. It is lazy, and a row costs O(k · features). */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    return withPredictions(table, this.state, widthsOf(this.state).features, predictFromCentres);
  }
}
