import { checkOptions, UsageError } from '../../rdd/internal/common.js';
import type { Block } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import { type ColumnRef, findNumericColumn, finiteAt } from '../core/numeric-columns.js';
import { blockStatistics, mergeRowStatistics, type RowStatistics } from '../feature/statistics.js';
import { addInto, meanOf } from '../linalg/rows.js';
import { METRIC_RULES, type MetricOptions, nothingToScore } from './options.js';

/** Sums of errors for each target, and the labels' own statistics. */
interface ErrorSums {
  squared: Float64Array;
  absolute: Float64Array;
  labels: RowStatistics;
}

/** Adds one block's errors to the sums, whose arrays change in place. */
export function addErrors(
  total: ErrorSums,
  block: Block,
  label: ColumnRef,
  prediction: ColumnRef,
): ErrorSums {
  const labels = finiteAt(block, label);
  const predictions = finiteAt(block, prediction);
  for (let at = 0; at < labels.length; ) {
    for (let target = 0; target < label.width; target++, at++) {
      const error = predictions[at] - labels[at];
      total.squared[target] += error * error;
      total.absolute[target] += Math.abs(error);
    }
  }
  return { ...total, labels: mergeRowStatistics(total.labels, blockStatistics(block, [label])) };
}

/** The sums of two sets of rows together. It changes the arrays of `a`. */
export function mergeErrors(a: ErrorSums, b: ErrorSums): ErrorSums {
  return {
    squared: addInto(a.squared, b.squared),
    absolute: addInto(a.absolute, b.absolute),
    labels: mergeRowStatistics(a.labels, b.labels),
  };
}

async function sumErrors(metric: string, table: Table, options: MetricOptions): Promise<ErrorSums> {
  const { labelCol, predictionCol } = checkOptions(metric, options, METRIC_RULES);
  const label = findNumericColumn(table, labelCol);
  const prediction = findNumericColumn(table, predictionCol);
  if (label.width !== prediction.width) {
    throw new UsageError(
      `${metric}: "${labelCol}" has ${label.width} values in each row, and "${predictionCol}" ` +
        `has ${prediction.width}.`,
    );
  }
  const zeros = (): Float64Array => new Float64Array(label.width);
  const errors = await table.blocks.treeAggregate<ErrorSums>(
    { squared: zeros(), absolute: zeros(), labels: { rows: 0, positions: [] } },
    (total, block) => addErrors(total, block, label, prediction),
    mergeErrors,
  );
  if (errors.labels.rows === 0) throw nothingToScore(metric);
  return errors;
}

/**
 * The root mean squared error, over all values of a vector label. One pass; NaN is refused.
 *
 * @example
 * ```ts
 * const labels = [1, 2, 3, 4];
 * const rows = [1, 2, 3, 8].map((prediction, i) => ({ label: labels[i], prediction }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * await rmse(table); // => 2
 * ```
 */
export async function rmse(table: Table, options: MetricOptions = {}): Promise<number> {
  const { squared, labels } = await sumErrors('rmse', table, options);
  return Math.sqrt(meanOf(squared) / labels.rows);
}

/** The mean absolute error, over all values of a vector label. One pass; NaN is refused. */
export async function mae(table: Table, options: MetricOptions = {}): Promise<number> {
  const { absolute, labels } = await sumErrors('mae', table, options);
  return meanOf(absolute) / labels.rows;
}

/**
 * R², averaged over the targets of a vector label. As in scikit-learn, a constant label scores 1 if
 * it is predicted exactly and 0 otherwise. One pass; NaN is refused.
 */
export async function r2(table: Table, options: MetricOptions = {}): Promise<number> {
  const { squared, labels } = await sumErrors('r2', table, options);
  return meanOf(
    squared.map((error, target) => {
      const { squares } = labels.positions[target];
      return squares > 0 ? 1 - error / squares : Number(error === 0);
    }),
  );
}
