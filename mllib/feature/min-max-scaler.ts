import { type Checked, checkOptions, OptionError, option } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn } from '../core/numeric-columns.js';
import { realSpread } from '../linalg/spread.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { rescale, VECTOR_STAGE_RULES, type VectorStageOptions } from './rescale.js';
import { columnStatistics } from './statistics.js';

/** The range that `MinMaxScaler` scales to, and its columns. */
export interface MinMaxScalerOptions extends VectorStageOptions {
  /** What the least training value becomes. Default 0. */
  min?: number;
  /** What the greatest training value becomes. It must be above `min`. Default 1. */
  max?: number;
}

const RULES = { min: option.number().or(0), max: option.number().or(1), ...VECTOR_STAGE_RULES };

/**
 * Scales each feature to a range, in one pass. As in scikit-learn, a constant feature becomes
 * `min`, a missing value stays missing, and new values are not clipped.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ x: 10 }, { x: 15 }, { x: 30 }]));
 * const model = await new MinMaxScaler({ inputCol: 'x' }).fit(table);
 * const rows = await model.transform(table).collect();
 * rows.map((row) => row.x); // => [0, 0.25, 1]
 * ```
 */
export class MinMaxScaler implements Estimator<MinMaxScalerModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: MinMaxScalerOptions = {}) {
    this.#options = checkOptions('MinMaxScaler', options, RULES);
    const { min, max } = this.#options;
    if (min >= max) throw new OptionError(`MinMaxScaler: min (${min}) must be below max (${max}).`);
  }

  /** Finds each feature's range. It refuses an empty table and infinite values. */
  async fit(table: Table): Promise<MinMaxScalerModel> {
    const statistics = await columnStatistics('MinMaxScaler', table, [
      findNumericColumn(table, this.#options.inputCol),
    ]);
    return new MinMaxScalerModel({
      ...this.#options,
      originalMin: Float64Array.from(statistics, ({ count, min }) => (count ? min : Number.NaN)),
      originalMax: Float64Array.from(statistics, ({ count, max }) => (count ? max : Number.NaN)),
    });
  }
}

type MinMaxState = Checked<typeof RULES> & { originalMin: Float64Array; originalMax: Float64Array };

/** The range of each feature in the training rows. */
export class MinMaxScalerModel extends Model<MinMaxState> {
  /** @internal */
  static readonly format = { kind: 'min-max-scaler', version: 1 };

  /** Each feature's least value; NaN where it had none. */
  get originalMin(): number[] {
    return [...this.state.originalMin];
  }

  /** Each feature's greatest value; NaN where it had none. */
  get originalMax(): number[] {
    return [...this.state.originalMax];
  }

  /** Scales `inputCol` by the training ranges. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { min, max, originalMin, originalMax } = this.state;
    return rescale(table, this.state, {
      origin: originalMin,
      unit: originalMax.map((greatest, c) => realSpread(greatest - originalMin[c], greatest)),
      span: max - min,
      base: min,
    });
  }
}
