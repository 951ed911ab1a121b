import { type Checked, DataError } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import {
  type ColumnRef,
  findNumericColumn,
  noRows,
  notFinite,
  type RegressorColumns,
} from '../../core/numeric-columns.js';
import { featuresCol, labelCol, predictionCol, seed } from '../../core/options.js';
import {
  addRows,
  emptyMoments,
  type Moments,
  meanProduct,
  mergeMoments,
} from '../../linalg/moments.js';
import { labeledRowsOf } from './labeled-rows.js';

/** The matrix is dense: at this width it takes 32 MB in each task. */
const MAX_COLUMNS = 2048;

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
  const size = features.width + labels.width;
  if (size > MAX_COLUMNS) {
    throw new DataError(
      `${estimator} takes at most ${MAX_COLUMNS} features and targets, and got ${size}. ` +
        'Select fewer features.',
    );
  }
  const moments = await labeledRowsOf(table, features, labels).treeAggregate(
    emptyMoments(0),
    addRows,
    mergeMoments,
  );
  if (moments.count === 0) throw noRows(estimator);
  // A value that is not finite spreads to its column's sums, so the pass itself checks nothing.
  for (let i = 0; i < size; i++) {
    const { name } = i < features.width ? features : labels;
    if (!Number.isFinite(moments.mean[i])) throw notFinite(name);
    if (!Number.isFinite(meanProduct(moments, i, i))) {
      throw new DataError(`The squares of the column "${name}" overflow. Use a larger unit.`);
    }
  }
  const shape = { vector: labels.vector, width: labels.width };
  return { features, labels, moments, columns: { featuresCol, predictionCol, shape } };
}
