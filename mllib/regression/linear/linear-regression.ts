import { type Checked, checkOptions, option, warn } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import type { RegressorColumns } from '../../core/numeric-columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { withPredictions } from '../prediction/with-predictions.js';
import { REGRESSOR_RULES, summarizeTraining } from '../training/summary.js';
import { solveElasticNet } from './elastic-net.js';

/** The penalty, the solver's limit and the columns of `LinearRegression`. */
export interface LinearRegressionOptions {
  /** The penalty's strength, at least 0: scikit-learn's `alpha`. Default 0, for least squares. */
  regParam?: number;
  /** The L1 share of the penalty, from 0 (ridge, the default) to 1 (lasso). */
  elasticNetParam?: number;
  /** Whether to fit an intercept, which is never penalised. Default true. */
  fitIntercept?: boolean;
  /** Penalises the coefficients of the features scaled to unit variance. Default true. */
  standardization?: boolean;
  /** The most sweeps of coordinate descent, which only an L1 penalty needs. Default 100,000. */
  maxIter?: number;
  /** Default 'features'. */
  featuresCol?: string;
  /** A number, or a vector for one line per target. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Every estimator accepts a seed. This one uses no randomness, so the seed has no effect. */
  seed?: number;
}

/** The rules of the options that define an elastic net. */
export const PENALTY_RULES = {
  regParam: option.number({ min: 0 }).or(0),
  elasticNetParam: option.number({ min: 0, max: 1 }).or(0),
  fitIntercept: option.boolean().or(true),
  standardization: option.boolean().or(true),
};

const RULES = {
  ...PENALTY_RULES,
  maxIter: option.integer({ min: 1 }).or(100_000),
  ...REGRESSOR_RULES,
};

/**
 * Elastic-net linear regression. It minimises half the mean squared error plus
 * `regParam * (elasticNetParam * |w|₁ + (1 - elasticNetParam) * |w|² / 2)`.
 *
 * A fit is one pass of O(rows · columns²), for up to 2,048 columns. A constant feature gets
 * coefficient 0, and collinear features share their weight.
 *
 * @example
 * ```ts
 * const rows = [1, 2, 3, 4].map((x) => ({ features: [x], label: 2 * x + 1 }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * const model = await new LinearRegression().fit(table);
 * [...model.coefficients, model.intercept].map(Math.round); // => [2, 1]
 * ```
 */
export class LinearRegression implements Estimator<LinearRegressionModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: LinearRegressionOptions = {}) {
    this.#options = checkOptions('LinearRegression', options, RULES);
  }

  /**
   * Fits in one job, and warns if coordinate descent did not converge. It refuses an empty table,
   * and values that are missing or infinite.
   */
  async fit(table: Table): Promise<LinearRegressionModel> {
    const options = this.#options;
    const { features, moments, columns } = await summarizeTraining(
      'LinearRegression',
      table,
      options,
    );
    const fits = solveElasticNet(moments, features.width, options);
    if (fits.some(({ converged }) => !converged)) {
      warn(
        table.context,
        `LinearRegression did not converge in ${options.maxIter} sweeps. Raise maxIter or ` +
          'regParam, or drop features that nearly repeat others.',
      );
    }
    return new LinearRegressionModel({
      ...columns,
      coefficients: fits.map((fit) => fit.coefficients),
      intercepts: fits.map((fit) => fit.intercept),
    });
  }
}

interface LinearState extends RegressorColumns {
  coefficients: Float64Array[];
  intercepts: number[];
}

/** The predictions for row-major features, with a value for each target in each row. */
export function predictLinear(
  state: Pick<LinearState, 'coefficients' | 'intercepts'>,
  features: Float64Array,
): Float64Array {
  const targets = state.intercepts.length;
  const width = state.coefficients[0].length;
  const rows = features.length / width;
  const predictions = new Float64Array(rows * targets);
  for (const [target, weights] of state.coefficients.entries()) {
    for (let row = 0; row < rows; row++) {
      let sum = state.intercepts[target];
      for (let j = 0; j < width; j++) sum += weights[j] * features[row * width + j];
      predictions[row * targets + target] = sum;
    }
  }
  return predictions;
}

/** A fitted line for each target. `transform` adds the prediction, shaped like the label. */
export class LinearRegressionModel extends Model<LinearState> {
  /** @internal */
  static readonly format = { kind: 'linear-regression', version: 1 };

  /**
   * One coefficient for each feature, in the feature's own unit. For a vector label, all of the
   * first target's come first.
   */
  get coefficients(): number[] {
    return this.state.coefficients.flatMap((weights) => [...weights]);
  }

  /** The intercept; for a vector label, the first target's. */
  get intercept(): number {
    return this.state.intercepts[0];
  }

  /** Each target's intercept. */
  get intercepts(): number[] {
    return [...this.state.intercepts];
  }

  /** Adds the prediction. It is lazy, and refuses features that are missing or infinite. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    return withPredictions(table, this.state, this.state.coefficients[0].length, predictLinear);
  }
}
