import { checkOptions, OptionError } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import {
  findNumericColumn,
  type RegressorColumns,
  valuesAt,
  withNumericColumn,
} from '../core/numeric-columns.js';
import { joinColumns } from '../linalg/rows.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { boostTable } from './boost.js';
import { type BoostedTrees, importancesOf, predictEach } from './ensemble.js';
import {
  BOOSTING_RULES,
  type BoostingOptions,
  checkHoldOut,
  type GradientBoostedTreesOptions,
} from './options.js';

/**
 * Gradient-boosted regression trees, grown level by level from histograms of binned features. Each
 * split learns the side for missing values, and a categorical feature is split into any two sets.
 *
 * A tree costs O(rows · features · maxDepth), in one job for each level. The workers cache a byte
 * for each feature value.
 *
 * @example
 * ```ts
 * const rows = sc.range(100).map((x) => ({ features: [x], label: x < 50 ? 1 : 5 }));
 * const table = await Table.fromRdd(rows);
 * const model = await new GradientBoostedTrees().fit(table);
 * const [first] = await model.transform(table).collect();
 * Math.round(Number(first.prediction)); // => 1
 * ```
 */
export class GradientBoostedTrees implements Estimator<GradientBoostedTreesModel> {
  /** @internal */
  static readonly rules = BOOSTING_RULES;
  readonly #options: BoostingOptions;

  constructor(options: GradientBoostedTreesOptions = {}) {
    this.#options = checkOptions('GradientBoostedTrees', options, BOOSTING_RULES);
    if (options.quantile !== undefined && options.loss !== 'quantile') {
      throw new OptionError("GradientBoostedTrees: quantile needs the loss 'quantile'. Set both.");
    }
    checkHoldOut('GradientBoostedTrees', options);
  }

  /** Grows the trees. It refuses an empty table, and labels or weights that are missing. */
  async fit(table: Table): Promise<GradientBoostedTreesModel> {
    const { featuresCol, labelCol, predictionCol } = this.#options;
    const trees = await boostTable('GradientBoostedTrees', table, this.#options);
    const { vector, width } = findNumericColumn(table, labelCol);
    return new GradientBoostedTreesModel({
      featuresCol,
      predictionCol,
      shape: { vector, width },
      ...trees,
    });
  }
}

type BoostedTreesState = RegressorColumns & BoostedTrees;

/** An ensemble of trees for each target. `transform` adds the prediction, shaped like the label. */
export class GradientBoostedTreesModel extends Model<BoostedTreesState> {
  /** @internal */
  static readonly format = { kind: 'gradient-boosted-trees', version: 1 };

  /** The number of trees for each target; with early stopping, the most that any has. */
  get numTrees(): number {
    return Math.max(...this.state.ensembles.map(({ trees }) => trees.length));
  }

  /** Each feature's share of the gain of all splits, averaged over the targets that have a split. */
  get featureImportances(): number[] {
    return importancesOf(this.state);
  }

  /** Adds the prediction, lazily. An unseen category counts as a missing value. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const features = findNumericColumn(table, state.featuresCol, state.bins.length);
    return withNumericColumn(table, state.predictionCol, state.shape, (block) =>
      joinColumns(predictEach(state, valuesAt(block, features)), block.rows),
    );
  }
}
