import { columnLike, fieldLike, finiteAt, placeOf, type Shape } from '../../pipeline/columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import {
  type Checked,
  checkOptions,
  featuresCol,
  labelCol,
  OptionError,
  option,
  predictionCol,
  seed,
} from '../../pipeline/options.js';
import type { Table } from '../../table/table.js';
import { examplesOf } from '../examples.js';
import { measureMoments } from '../linear/measure.js';
import { type Moments, meanProduct } from '../linear/moments.js';
import { fitCurve } from './fit-curve.js';
import { type Curve, curveAt } from './pools.js';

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
  /** Accepted as by every estimator. Nothing here is random. */
  seed?: number;
}

const RULES = {
  featureIndex: option.integer({ min: 0 }),
  isotonic: option.boolean(),
  featuresCol,
  labelCol,
  predictionCol,
  seed,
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
 */
export class IsotonicRegression implements Estimator<IsotonicRegressionModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: IsotonicRegressionOptions = {}) {
    this.#options = checkOptions('IsotonicRegression', options, RULES);
  }

  async fit(table: Table): Promise<IsotonicRegressionModel> {
    const { featureIndex, isotonic, featuresCol, labelCol, predictionCol } = this.#options;
    const features = placeOf(table, featuresCol);
    const labels = placeOf(table, labelCol);
    const { width } = features;
    if (featureIndex !== undefined && featureIndex >= width) {
      throw new OptionError(
        `IsotonicRegression: featureIndex must be below ${width}, the number of features, ` +
          `and is ${featureIndex}.`,
      );
    }
    const moments = await measureMoments('IsotonicRegression', table, features, labels);
    const examples = examplesOf(table, features, labels);
    const curves: IsotonicState['curves'] = [];
    for (let target = 0; target < labels.width; target++) {
      const feature = featureIndex ?? mostCorrelated(moments, width, width + target);
      const sign = (isotonic ?? meanProduct(moments, feature, width + target) >= 0) ? 1 : -1;
      const curve = await fitCurve(examples, moments.count, { feature, target, sign });
      curves.push({ ...curve, feature });
    }
    const shape = { vector: labels.vector, width: labels.width };
    return new IsotonicRegressionModel({ featuresCol, predictionCol, width, shape, curves });
  }
}

interface IsotonicState {
  featuresCol: string;
  predictionCol: string;
  width: number;
  shape: Shape;
  curves: (Curve & { feature: number })[];
}

export function predictCurves({ curves, width }: IsotonicState, rows: Float64Array): Float64Array {
  return new Float64Array((rows.length / width) * curves.length).map((_, i) => {
    const curve = curves[i % curves.length];
    return curveAt(curve, rows[Math.floor(i / curves.length) * width + curve.feature]);
  });
}

/**
 * A broken line for each target, level beyond the training range. For a vector label the getters
 * describe the first target.
 */
export class IsotonicRegressionModel extends Model<IsotonicState> {
  /** @internal */
  static readonly format = { kind: 'isotonic-regression', version: 1 };

  /** The position of the feature that is used. */
  get featureIndex(): number {
    return this.state.curves[0].feature;
  }

  /** The feature's values at the line's corners, ascending. */
  get boundaries(): number[] {
    return [...this.state.curves[0].boundaries];
  }

  /** The prediction at each boundary. */
  get predictions(): number[] {
    return [...this.state.curves[0].predictions];
  }

  transform(table: Table): Table {
    const { state } = this;
    const features = placeOf(table, state.featuresCol, state.width);
    return table.withBlockColumns([fieldLike(state.shape, state.predictionCol)], (block) => [
      columnLike(state.shape, predictCurves(state, finiteAt(block, features))),
    ]);
  }
}
