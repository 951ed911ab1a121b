import { DataError } from '../../rdd/internal/common.js';
import { labelCol, predictionCol } from '../core/options.js';

/** The columns that a metric compares. */
export interface MetricOptions {
  /** Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
}

/** The rules that check `MetricOptions`. */
export const METRIC_RULES = { labelCol, predictionCol };

/** The error for a metric of a table with no rows. */
export function nothingToScore(metric: string): DataError {
  return new DataError(`${metric} cannot be computed: the table has no rows.`);
}
