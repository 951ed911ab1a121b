import type { RDD } from '../../rdd/index.js';
import type { Block, Column, NumberColumn } from '../table/block.js';
import { DataError, UsageError } from '../table/errors.js';
import type { Field } from '../table/schema.js';
import type { Table } from '../table/table.js';

/** Where a column of numbers or vectors lies, and how many numbers each row holds. */
export interface Place {
  name: string;
  index: number;
  width: number;
}

/** A label's shape, which its predictions share: one number, or a vector of `width`. */
export interface Shape {
  vector: boolean;
  width: number;
}

/** A block's features and labels, row after row. */
export interface Examples {
  rows: number;
  features: Float64Array;
  labels: Float64Array;
}

/** Finds a numeric column. `fitted` is the width that a model expects of it. */
export function placeOf(table: Table, name: string, fitted?: number): Place & Shape {
  const index = table.indexOf(name);
  const field = table.schema[index];
  if (field.type === 'string') {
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
  return { name, index, width, vector: field.type === 'vector' };
}

export function valuesAt(block: Block, { index }: Place): Float64Array {
  return (block.columns[index] as NumberColumn).values;
}

export function notFinite(name: string): DataError {
  return new DataError(
    `The column "${name}" has missing or infinite values. Fill them with Imputer, or filter ` +
      'those rows out.',
  );
}

export function noRows(estimator: string): DataError {
  return new DataError(`${estimator} cannot be fitted: the table has no rows.`);
}

/** The column's values, refused unless all are finite. */
export function finiteAt(block: Block, place: Place): Float64Array {
  const values = valuesAt(block, place);
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) throw notFinite(place.name);
  }
  return values;
}

export function examplesAt(block: Block, features: Place, labels: Place): Examples {
  return { rows: block.rows, features: valuesAt(block, features), labels: valuesAt(block, labels) };
}

export function examplesOf(table: Table, features: Place, labels: Place): RDD<Examples> {
  return table.blocks.map((block) => examplesAt(block, features, labels));
}

export function fieldLike({ vector, width }: Shape, name: string): Field {
  return vector ? { name, type: 'vector', size: width } : { name, type: 'number' };
}

export function columnLike({ vector, width }: Shape, values: Float64Array): Column {
  return vector ? { type: 'vector', size: width, values } : { type: 'number', values };
}
