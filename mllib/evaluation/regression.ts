import { measureBlock, mergeMeasured } from '../feature/statistics.js';
import { addInto } from '../linalg/rows.js';
import { finiteAt, type Place, placeOf } from '../pipeline/columns.js';
import type { Block } from '../table/block.js';
import { UsageError } from '../table/errors.js';
import type { Table } from '../table/table.js';
import { type MetricOptions, metricColumns, nothingToScore } from './options.js';

/** Sums of errors for each target, and the labels' own statistics. */
interface Errors {
  squared: Float64Array;
  absolute: Float64Array;
  labels: ReturnType<typeof measureBlock>;
}

export function addErrors(total: Errors, block: Block, label: Place, prediction: Place): Errors {
  const labels = finiteAt(block, label);
  const predictions = finiteAt(block, prediction);
  for (let at = 0; at < labels.length; ) {
    for (let target = 0; target < label.width; target++, at++) {
      const error = predictions[at] - labels[at];
      total.squared[target] += error * error;
      total.absolute[target] += Math.abs(error);
    }
  }
  return { ...total, labels: mergeMeasured(total.labels, measureBlock(block, [label])) };
}

export function mergeErrors(a: Errors, b: Errors): Errors {
  return {
    squared: addInto(a.squared, b.squared),
    absolute: addInto(a.absolute, b.absolute),
    labels: mergeMeasured(a.labels, b.labels),
  };
}

async function errorsOf(metric: string, table: Table, options: MetricOptions): Promise<Errors> {
  const { labelCol, predictionCol } = metricColumns(metric, options);
  const label = placeOf(table, labelCol);
  const prediction = placeOf(table, predictionCol);
  if (label.width !== prediction.width) {
    throw new UsageError(
      `${metric}: "${labelCol}" has ${label.width} values in each row, and "${predictionCol}" ` +
        `has ${prediction.width}.`,
    );
  }
  const zeros = (): Float64Array => new Float64Array(label.width);
  const errors = await table.blocks.treeAggregate<Errors>(
    { squared: zeros(), absolute: zeros(), labels: { rows: 0, positions: [] } },
    (total, block) => addErrors(total, block, label, prediction),
    mergeErrors,
  );
  if (errors.labels.rows === 0) throw nothingToScore(metric);
  return errors;
}

const mean = (values: Float64Array): number => values.reduce((a, b) => a + b) / values.length;

/** The root mean squared error, over all values of a vector label. One pass; NaN is refused. */
export async function rmse(table: Table, options: MetricOptions = {}): Promise<number> {
  const { squared, labels } = await errorsOf('rmse', table, options);
  return Math.sqrt(mean(squared) / labels.rows);
}

/** The mean absolute error, over all values of a vector label. One pass; NaN is refused. */
export async function mae(table: Table, options: MetricOptions = {}): Promise<number> {
  const { absolute, labels } = await errorsOf('mae', table, options);
  return mean(absolute) / labels.rows;
}

/**
 * R², averaged over the targets of a vector label. As in scikit-learn, a constant label scores 1 if
 * it is predicted exactly and 0 otherwise. One pass; NaN is refused.
 */
export async function r2(table: Table, options: MetricOptions = {}): Promise<number> {
  const { squared, labels } = await errorsOf('r2', table, options);
  return mean(
    squared.map((error, target) => {
      const { squares } = labels.positions[target];
      return squares > 0 ? 1 - error / squares : Number(error === 0);
    }),
  );
}
