import { columnLike, fieldLike, finiteAt, placeOf, type Shape } from '../../pipeline/columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import {
  type Checked,
  checkOptions,
  featuresCol,
  labelCol,
  option,
  predictionCol,
  seed,
} from '../../pipeline/options.js';
import { warn } from '../../pipeline/warnings.js';
import type { Table } from '../../table/table.js';
import { solveLines } from './elastic-net.js';
import { measureMoments } from './measure.js';

export interface LinearRegressionOptions {
  /** The penalty's strength: scikit-learn's `alpha`. Default 0, which is least squares. */
  regParam?: number;
  /** The L1 share of the penalty, from 0 (ridge, the default) to 1 (lasso). */
  elasticNetParam?: number;
  /** Default true. The intercept is never penalised. */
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
  /** Accepted as by every estimator. Nothing here is random. */
  seed?: number;
}

const RULES = {
  regParam: option.number({ min: 0 }).or(0),
  elasticNetParam: option.number({ min: 0, max: 1 }).or(0),
  fitIntercept: option.boolean().or(true),
  standardization: option.boolean().or(true),
  maxIter: option.integer({ min: 1 }).or(100_000),
  featuresCol,
  labelCol,
  predictionCol,
  seed,
};

/**
 * Elastic-net linear regression. It minimises half the mean squared error plus
 * `regParam * (elasticNetParam * |w|₁ + (1 - elasticNetParam) * |w|² / 2)`.
 *
 * A fit is one pass of O(rows · columns²), for up to 2,048 columns. A constant feature gets
 * coefficient 0, and collinear features share their weight.
 */
export class LinearRegression implements Estimator<LinearRegressionModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: LinearRegressionOptions = {}) {
    this.#options = checkOptions('LinearRegression', options, RULES);
  }

  async fit(table: Table): Promise<LinearRegressionModel> {
    const options = this.#options;
    const features = placeOf(table, options.featuresCol);
    const labels = placeOf(table, options.labelCol);
    const moments = await measureMoments('LinearRegression', table, features, labels);
    const lines = solveLines(moments, features.width, options);
    if (lines.some(({ converged }) => !converged)) {
      warn(
        table.context,
        `LinearRegression did not converge in ${options.maxIter} sweeps. Raise maxIter or ` +
          'regParam, or drop features that nearly repeat others.',
      );
    }
    return new LinearRegressionModel({
      featuresCol: options.featuresCol,
      predictionCol: options.predictionCol,
      shape: { vector: labels.vector, width: labels.width },
      coefficients: lines.map((line) => line.coefficients),
      intercepts: lines.map((line) => line.intercept),
    });
  }
}

interface LinearState {
  featuresCol: string;
  predictionCol: string;
  shape: Shape;
  coefficients: Float64Array[];
  intercepts: number[];
}

export function predictLines(state: LinearState, features: Float64Array): Float64Array {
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

  /** One for each feature, in its own unit. For a vector label, target after target. */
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

  transform(table: Table): Table {
    const { state } = this;
    const features = placeOf(table, state.featuresCol, state.coefficients[0].length);
    return table.withBlockColumns([fieldLike(state.shape, state.predictionCol)], (block) => [
      columnLike(state.shape, predictLines(state, finiteAt(block, features))),
    ]);
  }
}
