import { checkOptions, DataError } from '../../rdd/internal/common.js';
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

/** Checks a metric's options, and fills in the default column names. */
export function metricColumns(metric: string, options: MetricOptions): Required<MetricOptions> {
  return checkOptions(metric, options, METRIC_RULES);
}

/** The error for a metric of a table with no rows. */
export function nothingToScore(metric: string): DataError {
  return new DataError(`${metric} cannot be computed: the table has no rows.`);
}
