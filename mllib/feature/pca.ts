import { type Checked, checkOptions, OptionError, option } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn, finiteAt, withNumericColumn } from '../core/numeric-columns.js';
import { dot } from '../linalg/dot.js';
import { symmetricEigen } from '../linalg/eigen.js';
import { meanProduct } from '../linalg/moments.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { VECTOR_STAGE_RULES, type VectorStageOptions } from './rescale.js';
import { columnMoments } from './statistics.js';

/** How many components `Pca` keeps, and its columns. */
export interface PcaOptions extends VectorStageOptions {
  /** The number of components, from 1 to the number of features. */
  k: number;
}

const RULES = { k: option.integer({ min: 1 }).required(), ...VECTOR_STAGE_RULES };

/**
 * Principal component analysis: projects the centred features onto their `k` directions of greatest
 * variance. It does not scale them, so put a `StandardScaler` first if their units differ.
 *
 * A fit is one pass of O(rows · features²), and O(features³) on the driver, for up to 2,048 features.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.range(3).map((x) => ({ features: [3 * x, 4 * x] })));
 * const model = await new Pca({ k: 1 }).fit(table);
 * model.components[0].map((x) => x.toFixed(1)); // => ['0.6', '0.8']
 * ```
 */
export class Pca implements Estimator<PcaModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: PcaOptions) {
    this.#options = checkOptions('Pca', options, RULES);
  }

  /** Finds the components. It refuses an empty table, and values that are missing or infinite. */
  async fit(table: Table): Promise<PcaModel> {
    const { k, inputCol, outputCol } = this.#options;
    const input = findNumericColumn(table, inputCol);
    if (k > input.width) {
      throw new OptionError(
        `Pca: k is ${k}, and "${input.name}" has only ${input.width} features.`,
      );
    }
    const moments = await columnMoments('Pca', table, input);
    const { mean, count } = moments;
    const correction = count / Math.max(1, count - 1);
    const covariance = Array.from(mean, (_, i) =>
      mean.map((_, j) => correction * meanProduct(moments, i, j)),
    );
    const kept = symmetricEigen(covariance).slice(0, k);
    return new PcaModel({
      inputCol,
      outputCol,
      mean,
      components: kept.map(({ vector }) => {
        const largest = vector.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
        return vector.map((x) => x * Math.sign(largest) + 0);
      }),
      variances: kept.map(({ value }) => Math.max(0, value)),
      totalVariance: covariance.reduce((sum, row, i) => sum + row[i], 0),
    });
  }
}

interface PcaState {
  inputCol: string;
  outputCol: string | undefined;
  mean: Float64Array;
  components: Float64Array[];
  variances: number[];
  totalVariance: number;
}

function project({ mean, components }: PcaState, features: Float64Array): Float64Array {
  const projected = new Float64Array((features.length / mean.length) * components.length);
  const centred = new Float64Array(mean.length);
  for (let from = 0, to = 0; from < features.length; ) {
    for (let j = 0; j < mean.length; j++) centred[j] = features[from++] - mean[j];
    for (const component of components) projected[to++] = dot(component, centred);
  }
  return projected;
}

/** The training rows' mean and principal components. */
export class PcaModel extends Model<PcaState> {
  /** @internal */
  static readonly format = { kind: 'pca', version: 1 };

  /** The components, each of length 1. As in scikit-learn, the largest entry of each is positive. */
  get components(): number[][] {
    return this.state.components.map((component) => [...component]);
  }

  /** The sample variance along each component. */
  get explainedVariance(): number[] {
    return [...this.state.variances];
  }

  /** Each component's share of the features' total variance. */
  get explainedVarianceRatio(): number[] {
    return this.state.variances.map((variance) => variance / (this.state.totalVariance || 1));
  }

  /** Writes vectors of `k` coordinates. It is lazy, and refuses missing and infinite values. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const input = findNumericColumn(table, state.inputCol, state.mean.length);
    const shape = { vector: true, width: state.components.length };
    return withNumericColumn(table, state.outputCol ?? input.name, shape, (block) =>
      project(state, finiteAt(block, input)),
    );
  }
}
