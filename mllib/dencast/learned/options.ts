import type { Checked } from '../../../rdd/internal/common.js';
import { labelCol, predictionCol, probabilityCol, seed } from '../../core/options.js';
import { INPUT_RULES } from '../../feature/inputs/rules.js';

/** The columns of `LearnedDencast`. It has nothing to tune. */
export interface LearnedDencastOptions {
  /**
   * The features as they are: numbers, booleans, text or vectors, unscaled, with missing values.
   * Default ['features']. It may be empty, to forecast from the calendar alone.
   */
  inputCols?: readonly string[];
  /**
   * A column of times. It adds the calendar features, and makes learning hold out whole days. Name
   * it whenever the rows are a time series.
   */
  timeCol?: string;
  /** The plant or station of each row. */
  seriesCol?: string;
  /**
   * A number or a vector of several targets, or else text or booleans, which are classes. Rows that
   * lack any are left out. Default 'label'.
   */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** The classes' probabilities, for a label of text or booleans. Default 'probability'. */
  probabilityCol?: string;
  /** Fixes the rows that learning draws, and the hyperplanes. Default 0. */
  seed?: number;
}

/** The rules that check `LearnedDencastOptions`. */
export const RULES = {
  ...INPUT_RULES,
  labelCol,
  predictionCol,
  probabilityCol,
  seed,
};

/** The options after checking, with their defaults filled in. */
export type Settings = Checked<typeof RULES>;
