import { checkOptions } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn, valuesAt } from '../core/numeric-columns.js';
import {
  type ClassifierColumns,
  type ClassLabel,
  classLabels,
  trainingClasses,
  withClassColumns,
} from '../feature/classes.js';
import { softmax } from '../linalg/softmax.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { boostTable } from './boost.js';
import { type BoostedTrees, importancesOf, predictEach } from './ensemble.js';
import {
  CLASSIFIER_RULES,
  type ClassifierOptions,
  checkHoldOut,
  type GradientBoostedTreesClassifierOptions,
} from './options.js';

/**
 * Gradient-boosted trees for two classes or many, by Newton steps on the log loss. The trees are
 * those of `GradientBoostedTrees`: one in each iteration for two classes, and otherwise one for each
 * class. The workers also cache 24 bytes for each row and tree of an iteration.
 *
 * @example
 * ```ts
 * const rows = sc.range(100).map((x) => ({ features: [x % 4], label: x % 2 ? 'odd' : 'even' }));
 * const table = await Table.fromRdd(rows);
 * const model = await new GradientBoostedTreesClassifier({ maxIter: 10 }).fit(table);
 * await accuracy(model.transform(table)); // => 1
 * ```
 */
export class GradientBoostedTreesClassifier
  implements Estimator<GradientBoostedTreesClassifierModel>
{
  /** @internal */
  static readonly rules = CLASSIFIER_RULES;
  readonly #options: ClassifierOptions;

  constructor(options: GradientBoostedTreesClassifierOptions = {}) {
    this.#options = checkOptions('GradientBoostedTreesClassifier', options, CLASSIFIER_RULES);
    checkHoldOut('GradientBoostedTreesClassifier', options);
  }

  /** Grows the trees. It refuses an empty table, and labels or weights that are missing. */
  async fit(table: Table): Promise<GradientBoostedTreesClassifierModel> {
    const name = 'GradientBoostedTreesClassifier';
    const { featuresCol, labelCol, predictionCol, probabilityCol } = this.#options;
    const classes = await trainingClasses(name, table, labelCol);
    return new GradientBoostedTreesClassifierModel({
      featuresCol,
      predictionCol,
      probabilityCol,
      classes,
      ...(await boostTable(name, table, this.#options, classes)),
    });
  }
}

interface ClassifierState extends ClassifierColumns, BoostedTrees {
  featuresCol: string;
}

/** Boosted trees over classes. `transform` adds the predicted class and each class's probability. */
export class GradientBoostedTreesClassifierModel extends Model<ClassifierState> {
  /** @internal */
  static readonly format = { kind: 'gradient-boosted-trees-classifier', version: 1 };

  /** The classes in ascending order, which is that of the probabilities. */
  get classes(): ClassLabel[] {
    return classLabels(this.state.classes);
  }

  /** The number of iterations that were kept. With more than two classes, each has this many trees. */
  get numTrees(): number {
    return this.state.ensembles[0].trees.length;
  }

  /** Each feature's share of the gain of all splits, averaged over the classes that have a split. */
  get featureImportances(): number[] {
    return importancesOf(this.state);
  }

  /** Adds both columns, lazily. An unseen category counts as a missing value. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const features = findNumericColumn(table, state.featuresCol, state.bins.length);
    return withClassColumns(table, state, (block) =>
      softmax(predictEach(state, valuesAt(block, features)), state.classes.values.length),
    );
  }
}
