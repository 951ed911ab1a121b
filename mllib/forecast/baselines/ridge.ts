// Ridge regression in its dual form, which is far cheaper when there are fewer rows than features.
// That is the case in the multi-target setting, where a row is a whole day.

import type { Table } from '../../../table/index.js';
import { findNumericColumn, valuesAt } from '../../core/numeric-columns.js';
import { statisticsOf } from '../../feature/encoding/statistics.js';
import { choleskySolver } from '../../linalg/cholesky.js';
import { dot } from '../../linalg/dot.js';
import { addScaled, columnOf, rowAt } from '../../linalg/rows.js';
import { realSpread } from '../../linalg/spread.js';
import { LinearRegression, LinearRegressionModel } from '../../regression/index.js';
import { joinBlocks } from '../history/rows.js';
import { indices, mean } from '../statistics/descriptive.js';

/** The dual form collects the rows and builds their dense Gram matrix, so their number is bounded. */
const MAX_DUAL_ROWS = 512;

/**
 * Fits the same model as `new LinearRegression({ regParam })`, in the dual form where that is
 * cheaper. `regParam` must be positive.
 */
export async function fitRidge(train: Table, regParam: number): Promise<LinearRegressionModel> {
  const [features, labels] = ['features', 'label'].map((name) => findNumericColumn(train, name));
  if ((await train.count()) >= Math.min(features.width, MAX_DUAL_ROWS)) {
    return new LinearRegression({ regParam }).fit(train);
  }
  const block = joinBlocks(await train.blocks.collect());
  const [values, { width }] = [valuesAt(block, features), features];
  const columns = indices(0, width).map((j) => statisticsOf(values, j, width));
  const units = columns.map(
    ({ squares, mean }) => realSpread(Math.sqrt(squares / block.rows), mean) || Infinity,
  );
  const means = Float64Array.from(columns, (column) => column.mean);
  const scaled = values.map((value, i) => (value - means[i % width]) / units[i % width]);
  const rows = indices(0, block.rows).map((row) => rowAt(scaled, width, row));
  const products = rows.map((row, i) =>
    Float64Array.from(rows.slice(0, i + 1), (x) => dot(row, x)),
  );
  const solve = choleskySolver(products, regParam * block.rows);
  const targets = indices(0, labels.width).map((t) =>
    columnOf([valuesAt(block, labels)], labels.width, t),
  );
  const coefficients = targets.map((target) => {
    const [weights, centre] = [new Float64Array(width), mean(target)];
    for (const [i, dual] of solve(target.map((y) => y - centre)).entries())
      addScaled(weights, rows[i], dual);
    return weights.map((weight, j) => weight / units[j]);
  });
  return new LinearRegressionModel({
    featuresCol: 'features',
    predictionCol: 'prediction',
    shape: { vector: labels.vector, width: labels.width },
    coefficients,
    intercepts: coefficients.map((weights, t) => mean(targets[t]) - dot(weights, means)),
  });
}
