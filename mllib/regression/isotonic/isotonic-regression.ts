import { type Checked, checkOptions, OptionError, option } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import { findNumericColumn, type RegressorColumns } from '../../core/numeric-columns.js';
import { type Moments, meanProduct } from '../../linalg/moments.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { withPredictions } from '../prediction/with-predictions.js';
import { labeledRowsOf } from '../training/labeled-rows.js';
import { REGRESSOR_RULES, summarizeTraining } from '../training/summary.js';
import { fitCurve } from './fit-curve.js';
import { type Curve, curveAt } from './pools.js';

/** The feature, the direction and the columns of `IsotonicRegression`. */
export interface IsotonicRegressionOptions {
  /** The feature's position in the vector. Default: the one most correlated with the target. */
  featureIndex?: number;
  /** True for a rising curve, false for a falling one. Default: the correlation's sign. */
  isotonic?: boolean;
  /** A vector, or one column of numbers. Default 'features'. */
  featuresCol?: string;
  /** A number, or a vector for one curve per target. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Every estimator accepts a seed. This one uses no randomness, so the seed has no effect. */
  seed?: number;
}

const RULES = {
  featureIndex: option.integer({ min: 0 }),
  isotonic: option.boolean(),
  ...REGRESSOR_RULES,
};

function mostCorrelated(moments: Moments, width: number, label: number): number {
  const strengths = Array.from(
    { length: width },
    (_, i) => Math.abs(meanProduct(moments, i, label)) / Math.sqrt(meanProduct(moments, i, i)) || 0,
  );
  return strengths.indexOf(Math.max(...strengths));
}

/**
 * The monotonic function of one feature with the least squared error, by parallel
 * pool-adjacent-violators. A fit is one pass for the correlations, then a range shuffle of the
 * feature and label for each target. The driver holds only each range's pooled steps.
 *
 * @example
 * ```ts
 * const rows = [1, 2, 3, 4].map((x) => ({ features: [x], label: [1, 4, 2, 5][x - 1] }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * const model = await new IsotonicRegression().fit(table);
 * model.predictions; // => [1, 3, 3, 5]
 * ```
 */
export class IsotonicRegression implements Estimator<IsotonicRegressionModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: IsotonicRegressionOptions = {}) {
    this.#options = checkOptions('IsotonicRegression', options, RULES);
  }

  /** Fits a curve for each target. It refuses an empty table, and missing or infinite values. */
  async fit(table: Table): Promise<IsotonicRegressionModel> {
    const { featureIndex, isotonic, featuresCol, predictionCol } = this.#options;
    const { width } = findNumericColumn(table, featuresCol);
    if (featureIndex !== undefined && featureIndex >= width) {
      throw new OptionError(
        `IsotonicRegression: featureIndex must be below ${width}, the number of features, ` +
          `and is ${featureIndex}.`,
      );
    }
    const { features, labels, moments, columns } = await summarizeTraining(
      'IsotonicRegression',
      table,
      this.#options,
    );
    const labeledRows = labeledRowsOf(table, features, labels);
    const curves: IsotonicState['curves'] = [];
    for (let target = 0; target < labels.width; target++) {
      const feature = featureIndex ?? mostCorrelated(moments, width, width + target);
      const sign = (isotonic ?? meanProduct(moments, feature, width + target) >= 0) ? 1 : -1;
      const curve = await fitCurve(labeledRows, moments.count, { feature, target, sign });
      curves.push({ ...curve, feature });
    }
    const { shape } = columns;
    return new IsotonicRegressionModel({ featuresCol, predictionCol, width, shape, curves });
  }
}

interface IsotonicState extends RegressorColumns {
  width: number;
  curves: (Curve & { feature: number })[];
}

/** The predictions for row-major features, with a value for each target in each row. */
export function predictCurves({ curves, width }: IsotonicState, rows: Float64Array): Float64Array {
  return new Float64Array((rows.length / width) * curves.length).map((_, i) => {
    const curve = curves[i % curves.length];
    return curveAt(curve, rows[Math.floor(i / curves.length) * width + curve.feature]);
  });
}

/**
 * A piecewise linear function for each target, which is constant beyond the training range. For a
 * vector label, the getters describe the first target.
 */
export class IsotonicRegressionModel extends Model<IsotonicState> {
  /** @internal */
  static readonly format = { kind: 'isotonic-regression', version: 1 };

  /** The position of the feature that is used. */
  get featureIndex(): number {
    return this.state.curves[0].feature;
  }

  /** The feature's values at the function's breakpoints, ascending. */
  get boundaries(): number[] {
    return [...this.state.curves[0].boundaries];
  }

  /** The prediction at each boundary. */
  get predictions(): number[] {
    return [...this.state.curves[0].predictions];
  }

  /** Adds the prediction. It is lazy, and refuses features that are missing or infinite. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    return withPredictions(table, this.state, this.state.width, predictCurves);
  }
}
