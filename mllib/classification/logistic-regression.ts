import { type Checked, checkOptions, option, warn } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { findNumericColumn, finiteAt } from '../core/numeric-columns.js';
import { probabilityCol } from '../core/options.js';
import {
  type ClassifierColumns,
  type ClassLabel,
  classLabels,
  trainingClasses,
  withClassColumns,
} from '../feature/classes.js';
import { softmax } from '../linalg/softmax.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { PENALTY_RULES, predictLinear } from '../regression/linear/linear-regression.js';
import { REGRESSOR_RULES } from '../regression/training/summary.js';
import { readExamples } from './examples.js';
import { fitLogistic } from './fit-logistic.js';

/** The penalty, the solver's limits and the columns of `LogisticRegression`. */
export interface LogisticRegressionOptions {
  /** The penalty's strength, at least 0 (the default): 1 / (C · rows) in scikit-learn's terms. */
  regParam?: number;
  /** The L1 share of the penalty, from 0 (ridge, the default) to 1 (lasso). */
  elasticNetParam?: number;
  /** Whether to fit an intercept, which is never penalised. Default true. */
  fitIntercept?: boolean;
  /** Penalises the coefficients of the features scaled to unit variance. Default true. */
  standardization?: boolean;
  /** The most iterations. Default 1,000. */
  maxIter?: number;
  /** The fit ends when no slope of the loss, on standardised features, exceeds this. Default 1e-9. */
  tol?: number;
  /** A column of weights from 0. Default: all rows weigh the same. */
  weightCol?: string;
  /** Default 'features'. */
  featuresCol?: string;
  /** Text, booleans or numbers, in up to 256 classes. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Default 'probability'. */
  probabilityCol?: string;
  /** Every estimator accepts a seed. This one uses no randomness, so the seed has no effect. */
  seed?: number;
}

const RULES = {
  ...PENALTY_RULES,
  maxIter: option.integer({ min: 1 }).or(1000),
  tol: option.number({ above: 0 }).or(1e-9),
  weightCol: option.column(),
  ...REGRESSOR_RULES,
  probabilityCol,
};

/**
 * Logistic regression, which is multinomial for more than two classes. It minimises the mean log
 * loss plus `regParam * (elasticNetParam * |w|₁ + (1 - elasticNetParam) * |w|² / 2)`, by L-BFGS.
 *
 * An iteration is one job of O(rows · features · classes). The workers cache the features, unless
 * the table is cached.
 *
 * @example
 * ```ts
 * const rows = [1, 2, 3, 4].map((x) => ({ features: [x], label: x > 2 ? 'high' : 'low' }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * const model = await new LogisticRegression({ regParam: 0.1 }).fit(table);
 * model.classes; // => ['high', 'low']
 * (await model.transform(table).collect())[0].prediction; // => 'low'
 * ```
 */
export class LogisticRegression implements Estimator<LogisticRegressionModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: LogisticRegressionOptions = {}) {
    this.#options = checkOptions('LogisticRegression', options, RULES);
  }

  /**
   * Warns if the solver did not converge, or if the classes are separable and there is no penalty.
   * It refuses an empty table, and values that are missing or infinite.
   */
  async fit(table: Table): Promise<LogisticRegressionModel> {
    const options = this.#options;
    const { featuresCol, labelCol, predictionCol, probabilityCol } = options;
    const classes = await trainingClasses('LogisticRegression', table, labelCol);
    using scope = new CacheScope();
    const { examples, ...summary } = await readExamples(table, options, classes, scope);
    const { converged, isSeparable, ...fit } = await fitLogistic(examples, summary, options);
    if (isSeparable) {
      warn(
        table.context,
        'LogisticRegression separates the classes perfectly, so its coefficients have no finite ' +
          'best value and its probabilities are overconfident. Set regParam.',
      );
    } else if (!converged) {
      warn(
        table.context,
        `LogisticRegression did not converge in ${fit.iterations} iterations. Raise maxIter, tol ` +
          'or regParam, or drop features that nearly repeat others.',
      );
    }
    return new LogisticRegressionModel({
      featuresCol,
      predictionCol,
      probabilityCol,
      classes,
      ...fit,
    });
  }
}

interface LogisticState extends ClassifierColumns {
  featuresCol: string;
  coefficients: Float64Array[];
  intercepts: number[];
  iterations: number;
}

function probabilitiesOf(state: LogisticState, features: Float64Array): Float64Array {
  const margins = state.coefficients.map((own, k) =>
    predictLinear({ coefficients: [own], intercepts: [state.intercepts[k]] }, features),
  );
  return softmax(margins, state.classes.values.length);
}

/** A linear classifier. `transform` adds the predicted class and each class's probability. */
export class LogisticRegressionModel extends Model<LogisticState> {
  /** @internal */
  static readonly format = { kind: 'logistic-regression', version: 1 };

  /** The classes in ascending order, which is that of the probabilities. */
  get classes(): ClassLabel[] {
    return classLabels(this.state.classes);
  }

  /**
   * For two classes, each feature's effect on the log odds of the second, in the feature's own unit.
   * For more, all of the first class's coefficients come first.
   */
  get coefficients(): number[] {
    return this.state.coefficients.flatMap((weights) => [...weights]);
  }

  /** The intercept; for more than two classes, the first's. */
  get intercept(): number {
    return this.state.intercepts[0];
  }

  /** One intercept for two classes, and otherwise one for each. */
  get intercepts(): number[] {
    return [...this.state.intercepts];
  }

  /** The iterations that the fit took on all rows. */
  get iterations(): number {
    return this.state.iterations;
  }

  /** Adds both columns. It is lazy, and refuses features that are missing or infinite. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const features = findNumericColumn(table, state.featuresCol, state.coefficients[0].length);
    return withClassColumns(table, state, (block) =>
      probabilitiesOf(state, finiteAt(block, features)),
    );
  }
}
