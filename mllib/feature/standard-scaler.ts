import { type Checked, checkOptions, option } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn } from '../core/numeric-columns.js';
import { realSpread } from '../linalg/spread.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { rescale, VECTOR_STAGE_RULES, type VectorStageOptions } from './rescale.js';
import { columnStatistics } from './statistics.js';

/** Whether `StandardScaler` centres and scales, and its columns. */
export interface StandardScalerOptions extends VectorStageOptions {
  /** Subtracts the mean. Default false, as in MLlib. */
  withMean?: boolean;
  /** Divides by the sample standard deviation. Default true. */
  withStd?: boolean;
}

const RULES = {
  withMean: option.boolean().or(false),
  withStd: option.boolean().or(true),
  ...VECTOR_STAGE_RULES,
};

/**
 * Scales each feature to unit variance, in one pass. A constant feature becomes 0, and a missing
 * value stays missing.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ x: 2 }, { x: 4 }, { x: 6 }]));
 * const model = await new StandardScaler({ inputCol: 'x', withMean: true }).fit(table);
 * const rows = await model.transform(table).collect();
 * rows.map((row) => row.x); // => [-1, 0, 1]
 * ```
 */
export class StandardScaler implements Estimator<StandardScalerModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: StandardScalerOptions = {}) {
    this.#options = checkOptions('StandardScaler', options, RULES);
  }

  /**
   * Finds each feature's mean and standard deviation. It refuses an empty table and infinite
   * values.
   */
  async fit(table: Table): Promise<StandardScalerModel> {
    const statistics = await columnStatistics('StandardScaler', table, [
      findNumericColumn(table, this.#options.inputCol),
    ]);
    return new StandardScalerModel({
      ...this.#options,
      mean: Float64Array.from(statistics, ({ mean }) => mean),
      std: Float64Array.from(statistics, ({ squares, count, mean }) =>
        count > 1 ? realSpread(Math.sqrt(squares / (count - 1)), mean) : 0,
      ),
    });
  }
}

type StandardState = Checked<typeof RULES> & { mean: Float64Array; std: Float64Array };

/** The mean and spread of each feature in the training rows. */
export class StandardScalerModel extends Model<StandardState> {
  /** @internal */
  static readonly format = { kind: 'standard-scaler', version: 1 };

  /** Each feature's mean. */
  get mean(): number[] {
    return [...this.state.mean];
  }

  /** Each feature's sample standard deviation. */
  get std(): number[] {
    return [...this.state.std];
  }

  /** Standardises `inputCol` by the training statistics. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { mean, std, withMean, withStd } = this.state;
    return rescale(table, this.state, {
      origin: withMean ? mean : mean.map(() => 0),
      unit: withStd ? std : std.map(() => 1),
      span: 1,
      base: 0,
    });
  }
}
