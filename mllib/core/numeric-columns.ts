// How estimators find their numeric columns, and how they refuse what they cannot use.

import { DataError, UsageError } from '../../rdd/internal/common.js';
import type { Block, Column, NumberColumn } from '../../table/blocks.js';
import type { Field, Table } from '../../table/index.js';

/** Whether a column holds one number in each row, or a vector of `width` numbers. */
export interface Shape {
  vector: boolean;
  width: number;
}

/** A table's column of numbers or vectors: its name, position and shape. */
export interface ColumnRef extends Shape {
  name: string;
  index: number;
}

/** The part of a regressor's state that names its columns. `shape` is that of the label. */
export interface RegressorColumns {
  featuresCol: string;
  predictionCol: string;
  shape: Shape;
}

/** The largest magnitude that estimators accept. Beyond it, sums of squares may overflow. */
const LARGEST = 1e140;

/** Finds a numeric column. `fitted` is the width that a model expects of it. */
export function findNumericColumn(table: Table, name: string, fitted?: number): ColumnRef {
  const index = table.indexOf(name);
  const field = table.schema[index];
  if (field.type === 'string' || field.type === 'json') {
    throw new UsageError(
      `The column "${name}" holds text, and numbers are needed. Encode it with StringIndexer.`,
    );
  }
  const width = field.type === 'vector' ? field.size : 1;
  if (fitted !== undefined && width !== fitted) {
    throw new UsageError(
      `The column "${name}" has ${width} values in each row, and the model was fitted on ` +
        `${fitted}. Assemble the same features.`,
    );
  }
  if (width === 0) throw new UsageError(`The column "${name}" holds vectors of no values.`);
  return { name: field.name, index, width, vector: field.type === 'vector' };
}

/** The column's values, row after row. */
export function valuesAt(block: Block, { index }: Pick<ColumnRef, 'index'>): Float64Array {
  return (block.columns[index] as NumberColumn).values;
}

/** The error for a column with missing or infinite values. */
export function notFinite(name: string): DataError {
  return new DataError(
    `The column "${name}" has missing or infinite values. Fill them with Imputer, or filter ` +
      'those rows out.',
  );
}

/** The error for fitting an estimator on an empty table. */
export function noRows(estimator: string): DataError {
  return new DataError(`${estimator} cannot be fitted: the table has no rows.`);
}

/** Refuses a value that is missing, infinite or too large to square. */
export function checkUsable(value: number, name: string): void {
  if (Math.abs(value) <= LARGEST) return;
  if (!Number.isFinite(value)) throw notFinite(name);
  throw new DataError(
    `The column "${name}" holds ${value}, and the limit is ±${LARGEST}. Use a larger unit.`,
  );
}

/** The column's values, refused unless all are finite and can be squared. */
export function finiteAt(block: Block, place: Pick<ColumnRef, 'index' | 'name'>): Float64Array {
  const values = valuesAt(block, place);
  for (let i = 0; i < values.length; i++) {
    if (!(Math.abs(values[i]) <= LARGEST)) checkUsable(values[i], place.name);
  }
  return values;
}

/** Finds the column of row weights, if one is named. */
export function findWeightColumn(table: Table, name: string | undefined): ColumnRef | undefined {
  const column = name === undefined ? undefined : findNumericColumn(table, name);
  if (!column || column.width === 1) return column;
  throw new UsageError(`The column "${column.name}" holds vectors. Give one weight a row.`);
}

/** The column's values, refused unless all are finite and at least 0. */
export function weightsAt(block: Block, place: ColumnRef): Float64Array {
  const weights = finiteAt(block, place);
  const negative = weights.find((weight) => weight < 0);
  if (negative === undefined) return weights;
  throw new DataError(
    `The column "${place.name}" holds the weight ${negative}. Use weights from 0.`,
  );
}

/** The error for a table in which no row counts. */
export function noWeight(name: string | undefined): DataError {
  return new DataError(`Every weight in "${name}" is 0. Give some rows a positive weight.`);
}

/** The schema field of an output column with this shape. */
export function fieldLike({ vector, width }: Shape, name: string): Field {
  return vector ? { name, type: 'vector', size: width } : { name, type: 'number' };
}

/** A block column with this shape, from values that lie row after row. */
export function columnLike({ vector, width }: Shape, values: Float64Array): Column {
  return vector ? { type: 'vector', size: width, values } : { type: 'number', values };
}

/** Adds one column of this shape. `compute` runs on the workers, and gives a block's values. */
export function withNumericColumn(
  table: Table,
  name: string,
  shape: Shape,
  compute: (block: Block) => Float64Array,
): Table {
  return table.withBlockColumns([fieldLike(shape, name)], (block) => [
    columnLike(shape, compute(block)),
  ]);
}
