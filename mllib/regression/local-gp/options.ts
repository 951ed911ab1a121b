import { type Checked, option } from '../../../rdd/internal/common.js';
import { labelCol, predictionCol, seed } from '../../core/options.js';
import { INPUT_RULES } from '../../feature/inputs/rules.js';

/** The columns of `LocalGaussianProcess`, and the coverage of its intervals. */
export interface LocalGaussianProcessOptions {
  /**
   * The features as they are: numbers, booleans, text or vectors, unscaled, with missing values.
   * Default ['features']. It may be empty, to forecast from the calendar alone.
   */
  inputCols?: readonly string[];
  /**
   * A column of times. It adds the calendar features, lets the latest rows correct a forecast, and
   * makes learning hold out whole days. Name it whenever the rows are a time series.
   */
  timeCol?: string;
  /** The plant or station of each row. */
  seriesCol?: string;
  /** The share of actual values that the interval should hold, between 0 and 1. Default 0.9. */
  coverage?: number;
  /** A number, or a vector of several targets. Rows that lack any are left out. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Fixes the rows that learning draws. Default 0. */
  seed?: number;
}

/** The rules that check `LocalGaussianProcessOptions`. */
export const RULES = {
  ...INPUT_RULES,
  coverage: option.number({ above: 0, below: 1 }).or(0.9),
  labelCol,
  predictionCol,
  seed,
};

/** The options after checking, with their defaults filled in. */
export type Settings = Checked<typeof RULES>;
