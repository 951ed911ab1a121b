import { checkOptions, OptionError } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import {
  findNumericColumn,
  type RegressorColumns,
  valuesAt,
  withNumericColumn,
} from '../core/numeric-columns.js';
import { addPredictions } from '../kernels/trees.js';
import { joinColumns } from '../linalg/rows.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { BinEncoder, type FeatureBins } from './bins.js';
import { boost, type Ensemble } from './boost.js';
import {
  BOOSTING_RULES,
  type BoostingOptions,
  type GradientBoostedTreesOptions,
} from './options.js';
import { binTrainingSet } from './training-set.js';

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
  }

  /** Grows the trees. It refuses an empty table, and labels or weights that are missing. */
  async fit(table: Table): Promise<GradientBoostedTreesModel> {
    const options = this.#options;
    const { featuresCol, predictionCol } = options;
    const features = findNumericColumn(table, featuresCol);
    const labels = findNumericColumn(table, options.labelCol);
    const outside = options.categoricalFeatures?.find((position) => position >= features.width);
    if (outside !== undefined) {
      throw new OptionError(
        `GradientBoostedTrees: categoricalFeatures holds ${outside}, and the positions in ` +
          `"${features.name}" run from 0 to ${features.width - 1}.`,
      );
    }
    using scope = new CacheScope();
    const { summary, shards } = await binTrainingSet(table, features, labels, options, scope);
    return new GradientBoostedTreesModel({
      featuresCol,
      predictionCol,
      shape: { vector: labels.vector, width: labels.width },
      bins: summary.bins,
      ensembles: await boost(shards, summary, options),
    });
  }
}

interface BoostedTreesState extends RegressorColumns {
  bins: FeatureBins[];
  ensembles: Ensemble[];
}

function predict({ bins, ensembles }: BoostedTreesState, features: Float64Array): Float64Array {
  const rows = { codes: new Uint8Array(features.length), width: bins.length };
  new BinEncoder(bins).encode(features, rows.codes);
  const count = features.length / bins.length;
  const targets = ensembles.map(({ base, trees }) =>
    addPredictions(rows, trees, new Float64Array(count).fill(base)),
  );
  return joinColumns(targets, count);
}

/** An ensemble of trees for each target. `transform` adds the prediction, shaped like the label. */
export class GradientBoostedTreesModel extends Model<BoostedTreesState> {
  /** @internal */
  static readonly format = { kind: 'gradient-boosted-trees', version: 1 };

  /** The number of trees for each target. */
  get numTrees(): number {
    return this.state.ensembles[0].trees.length;
  }

  /** Each feature's share of the gain of all splits, averaged over the targets that have a split. */
  get featureImportances(): number[] {
    const shares = this.state.ensembles.flatMap(({ gains }) => {
      const total = gains.reduce((sum, gain) => sum + gain, 0);
      return total > 0 ? [gains.map((gain) => gain / total)] : [];
    });
    return this.state.bins.map((_, j) =>
      shares.reduce((sum, own) => sum + own[j] / shares.length, 0),
    );
  }

  /** Adds the prediction, lazily. An unseen category counts as a missing value. */
  transform(table: Table): Table {
    const { state } = this;
    const features = findNumericColumn(table, state.featuresCol, state.bins.length);
    return withNumericColumn(table, state.predictionCol, state.shape, (block) =>
      predict(state, valuesAt(block, features)),
    );
  }
}
