import { checkOptions, labelCol, predictionCol } from '../pipeline/options.js';
import { DataError } from '../table/errors.js';

/** The columns that a metric compares. */
export interface MetricOptions {
  /** Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
}

export const METRIC_RULES = { labelCol, predictionCol };

export function metricColumns(metric: string, options: MetricOptions): Required<MetricOptions> {
  return checkOptions(metric, options, METRIC_RULES);
}

export function nothingToScore(metric: string): DataError {
  return new DataError(`${metric} cannot be computed: the table has no rows.`);
}
