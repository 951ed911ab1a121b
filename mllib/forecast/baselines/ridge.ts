// Ridge regression in its dual form, which is far cheaper when there are fewer rows than features.
// That is the case in the multi-target setting, where a row is a whole day.

import type { Block } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { type ColumnRef, findNumericColumn, valuesAt } from '../../core/numeric-columns.js';
import { choleskySolver } from '../../linalg/cholesky.js';
import { dot } from '../../linalg/dot.js';
import { addScaled } from '../../linalg/rows.js';
import { realSpread } from '../../linalg/spread.js';
import { LinearRegression, LinearRegressionModel } from '../../regression/index.js';
import { joinBlocks } from '../history/rows.js';

/**
 * The dual form collects the rows and builds their dense Gram matrix, so their number is bounded.
 */
const MAX_DUAL_ROWS = 512;

/** A column's rows with their means subtracted. A constant position becomes exactly zero. */
function centred(block: Block, place: ColumnRef): { rows: Float64Array[]; means: Float64Array } {
  const [values, { width }] = [valuesAt(block, place), place];
  const rows = Array.from({ length: block.rows }, (_, i) =>
    values.slice(i * width, (i + 1) * width),
  );
  const means = new Float64Array(width);
  for (const [i, row] of rows.entries()) {
    for (let j = 0; j < width; j++) means[j] += (row[j] - means[j]) / (i + 1);
  }
  for (const row of rows) for (let j = 0; j < width; j++) row[j] -= means[j];
  return { rows, means };
}

/** Scales centred rows to unit variance in place, and returns each position's factor. */
function standardise(rows: Float64Array[], means: Float64Array): Float64Array {
  const factors = rows[0].map((_, j) => {
    const squares = rows.reduce((sum, row) => sum + row[j] ** 2, 0);
    return realSpread(Math.sqrt(squares / rows.length), means[j]) > 0
      ? Math.sqrt(rows.length / squares)
      : 0;
  });
  for (const row of rows) for (let j = 0; j < row.length; j++) row[j] *= factors[j];
  return factors;
}

/**
 * Fits the same model as `new LinearRegression({ regParam })`, in the dual form where that is
 * cheaper. `regParam` must be positive.
 */
export async function fitRidge(train: Table, regParam: number): Promise<LinearRegressionModel> {
  const [features, labels] = [
    findNumericColumn(train, 'features'),
    findNumericColumn(train, 'label'),
  ];
  if ((await train.count()) >= Math.min(features.width, MAX_DUAL_ROWS)) {
    return new LinearRegression({ regParam }).fit(train);
  }
  const block = joinBlocks(await train.blocks.collect());
  const [x, y] = [centred(block, features), centred(block, labels)];
  const factors = standardise(x.rows, x.means);
  const products = x.rows.map((row, i) =>
    Float64Array.from(x.rows.slice(0, i + 1), (other) => dot(row, other)),
  );
  const solve = choleskySolver(products, regParam * block.rows);
  const coefficients = Array.from(y.means, (_, target) => {
    const duals = solve(Float64Array.from(y.rows, (row) => row[target]));
    const weights = new Float64Array(features.width);
    for (const [i, row] of x.rows.entries()) addScaled(weights, row, duals[i]);
    for (let j = 0; j < weights.length; j++) weights[j] *= factors[j];
    return weights;
  });
  return new LinearRegressionModel({
    featuresCol: 'features',
    predictionCol: 'prediction',
    shape: { vector: labels.vector, width: labels.width },
    coefficients,
    intercepts: coefficients.map((weights, target) => y.means[target] - dot(weights, x.means)),
  });
}
