import { type Checked, checkOptions } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import {
  findNumericColumn,
  noRows,
  type Shape,
  withNumericColumn,
} from '../../core/numeric-columns.js';
import { labelCol, predictionCol, seed } from '../../core/options.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { meanOf, mergeSums, sumByKey } from './sums.js';

/** The label and prediction columns of `Average`. */
export interface AverageOptions {
  /** A number, or a vector of several targets. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Every estimator accepts a seed. This one uses no randomness, so the seed has no effect. */
  seed?: number;
}

const RULES = { labelCol, predictionCol, seed };

/**
 * The papers' AVG baseline: it predicts the training mean of each target. A fit is one pass.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ label: 1 }, { label: 5 }]));
 * const [row] = await (await new Average().fit(table)).transform(table).collect();
 * row.prediction; // => 3
 * ```
 */
export class Average implements Estimator<AverageModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: AverageOptions = {}) {
    this.#options = checkOptions('Average', options, RULES);
  }

  /** Computes the means. It refuses an empty table, and labels that are missing or infinite. */
  async fit(table: Table): Promise<AverageModel> {
    const labels = findNumericColumn(table, this.#options.labelCol);
    const sums = await table.blocks
      .map((block) => sumByKey(block, labels, ({ rows }) => Array(rows).fill('')))
      .fold(new Map(), mergeSums);
    const sum = sums.get('');
    if (!sum) throw noRows('Average');
    return new AverageModel({
      predictionCol: this.#options.predictionCol,
      shape: { vector: labels.vector, width: labels.width },
      mean: meanOf(sum),
    });
  }
}

/** The training mean. `transform` adds it to every row, shaped like the label. */
export class AverageModel extends Model<{
  predictionCol: string;
  shape: Shape;
  mean: Float64Array;
}> {
  /** @internal */
  static readonly format = { kind: 'average', version: 1 };

  /** Adds the training mean as every row's prediction. It is lazy, and reads no column. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { predictionCol, shape, mean } = this.state;
    return withNumericColumn(table, predictionCol, shape, ({ rows }) =>
      new Float64Array(rows * mean.length).map((_, i) => mean[i % mean.length]),
    );
  }
}
