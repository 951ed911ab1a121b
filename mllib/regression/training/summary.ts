import type { Checked } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import {
  type ColumnRef,
  findNumericColumn,
  type RegressorColumns,
} from '../../core/numeric-columns.js';
import { featuresCol, labelCol, predictionCol, seed } from '../../core/options.js';
import { columnMoments } from '../../feature/statistics.js';
import type { Moments } from '../../linalg/moments.js';

/** The rules of the options that every regressor on a feature vector takes. */
export const REGRESSOR_RULES = { featuresCol, labelCol, predictionCol, seed };

/** What a regressor knows of its training table after one pass. */
export interface TrainingSummary {
  features: ColumnRef;
  labels: ColumnRef;
  moments: Moments;
  columns: RegressorColumns;
}

/**
 * Finds the feature and label columns and computes their moments, in one job. It refuses an empty
 * table and values that are not finite. `estimator` is the name for error messages.
 */
export async function summarizeTraining(
  estimator: string,
  table: Table,
  { featuresCol, labelCol, predictionCol }: Checked<typeof REGRESSOR_RULES>,
): Promise<TrainingSummary> {
  const features = findNumericColumn(table, featuresCol);
  const labels = findNumericColumn(table, labelCol);
  const moments = await columnMoments(estimator, table, features, labels);
  const shape = { vector: labels.vector, width: labels.width };
  return { features, labels, moments, columns: { featuresCol, predictionCol, shape } };
}
