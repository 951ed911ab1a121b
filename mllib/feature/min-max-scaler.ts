import { placeOf } from '../pipeline/columns.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { type Checked, checkOptions, OptionError, option } from '../pipeline/options.js';
import type { Table } from '../table/table.js';
import { rescale, VECTOR_STAGE_RULES, type VectorStageOptions } from './rescale.js';
import { measure } from './statistics.js';

export interface MinMaxScalerOptions extends VectorStageOptions {
  /** What the least training value becomes. Default 0. */
  min?: number;
  /** What the greatest training value becomes. Default 1. */
  max?: number;
}

const RULES = { min: option.number().or(0), max: option.number().or(1), ...VECTOR_STAGE_RULES };

/**
 * Scales each feature to a range, in one pass. As in scikit-learn, a constant feature becomes `min`,
 * a missing value stays missing, and new values are not clipped.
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

  async fit(table: Table): Promise<MinMaxScalerModel> {
    const seen = await measure('MinMaxScaler', table, [placeOf(table, this.#options.inputCol)]);
    return new MinMaxScalerModel({
      ...this.#options,
      originalMin: Float64Array.from(seen, ({ count, min }) => (count ? min : Number.NaN)),
      originalMax: Float64Array.from(seen, ({ count, max }) => (count ? max : Number.NaN)),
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

  transform(table: Table): Table {
    const { min, max, originalMin, originalMax } = this.state;
    return rescale(table, this.state, {
      origin: originalMin,
      unit: originalMax.map((most, c) => most - originalMin[c]),
      span: max - min,
      base: min,
    });
  }
}
