// The classes of a label column, and the two columns that every classifier adds.
import { DataError, UsageError, warn } from '../../rdd/internal/common.js';
import type { Block, Column } from '../../table/blocks.js';
import type { Field, Table } from '../../table/index.js';
import { noRows } from '../core/numeric-columns.js';

/** A class, as the label column holds it. */
export type ClassLabel = string | number | boolean;

/** The classes of a label in ascending order, as a block stores them: a boolean is 0 or 1. */
export interface Classes {
  type: 'string' | 'number' | 'boolean';
  values: (string | number)[];
}

/** The part of a classifier's state that describes its output. */
export interface ClassifierColumns {
  classes: Classes;
  predictionCol: string;
  probabilityCol: string;
}

/** A class's position fits in a byte. */
const MAX_CLASSES = 256;

/** Adds the values that are not missing to a set. It refuses more than 256 classes. */
export function addClasses(
  seen: Set<string | number>,
  values: ArrayLike<string | number | null>,
  name: string,
): Set<string | number> {
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value === null || Number.isNaN(value) || seen.has(value)) continue;
    if (seen.add(value).size <= MAX_CLASSES) continue;
    throw new DataError(
      `The column "${name}" has more than ${MAX_CLASSES} categories. Merge the rare ones, or ` +
        'predict it as a number, with a regressor.',
    );
  }
  return seen;
}

/** The type of a column of classes. It refuses times and vectors. */
export function classType(table: Table, name: string): Classes['type'] {
  const { type } = table.schema[table.indexOf(name)];
  if (type === 'string' || type === 'number' || type === 'boolean') return type;
  throw new UsageError(
    `The column "${name}" holds ${type}s, and classes are text, booleans or numbers.`,
  );
}

/** Classes in ascending order. */
export function sortedClasses(type: Classes['type'], seen: Iterable<string | number>): Classes {
  // -0 and 0 are one class.
  const values = Array.from(seen, (value) => (value === 0 ? 0 : value));
  return { type, values: values.sort((a, b) => (a < b ? -1 : 1)) };
}

/** The classes that occur in a column, in one job that reads only that column. */
export async function findClasses(table: Table, name: string): Promise<Classes> {
  const type = classType(table, name);
  const seen = await table.select(name).blocks.treeAggregate(
    new Set<string | number>(),
    (own, block) => addClasses(own, block.columns[0].values, name),
    (a, b) => addClasses(a, [...b], name),
  );
  return sortedClasses(type, seen);
}

/** The classes that a classifier is to learn. It refuses none, and warns of only one. */
export async function trainingClasses(
  estimator: string,
  table: Table,
  name: string,
): Promise<Classes> {
  const classes = await findClasses(table, name);
  if (classes.values.length === 0) {
    throw (await table.count()) === 0 ? noRows(estimator) : missingClass(name);
  }
  if (classes.values.length === 1) {
    warn(table.context, `${estimator} found one class in "${name}", and will always predict it.`);
  }
  return classes;
}

/** The error for a row with no class. */
export function missingClass(name: string): DataError {
  return new DataError(`The column "${name}" has missing values. Filter those rows out.`);
}

/** Each row's position in `classes`: -1 for another value, and NaN for a missing one. */
export function classPositions(classes: Classes, { values }: Column): Float64Array {
  const known = new Map<unknown, number>(classes.values.map((value, i) => [value, i]));
  known.set(null, Number.NaN).set(Number.NaN, Number.NaN);
  const positions = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) positions[row] = known.get(values[row]) ?? -1;
  return positions;
}

/** Like `classPositions`, but it refuses a missing value. */
export function knownPositions(classes: Classes, column: Column, name: string): Float64Array {
  const positions = classPositions(classes, column);
  if (positions.includes(Number.NaN)) throw missingClass(name);
  return positions;
}

/** The total weight of each class. Without `weights`, a row weighs 1. */
export function classWeights(
  count: number,
  positions: Float64Array | Uint8Array,
  weights?: Float64Array,
): Float64Array {
  const totals = new Float64Array(count);
  for (let row = 0; row < positions.length; row++)
    totals[positions[row]] += weights ? weights[row] : 1;
  return totals;
}

/** The classes as users see them. */
export function classLabels({ type, values }: Classes): ClassLabel[] {
  return values.map((value) => (type === 'boolean' ? value === 1 : value));
}

/** The class with the highest score in each row. The first wins a tie. */
export function likeliestClasses({ type, values }: Classes, scores: Float64Array): Column {
  const width = values.length;
  const winners = Array.from({ length: scores.length / width }, (_, row) => {
    let best = 0;
    for (let k = 1; k < width; k++)
      if (scores[row * width + k] > scores[row * width + best]) best = k;
    return values[best];
  });
  if (type === 'string') return { type, values: winners as string[] };
  return { type, values: Float64Array.from(winners as number[]) };
}

/** A classifier's columns remember its classes, because the rows that are scored may lack some. */
type ClassField = Field & { classes?: Classes };

/** The classes of the model that added this column, if one did. */
export function classesOfColumn(table: Table, name: string): Classes | undefined {
  return (table.schema[table.indexOf(name)] as ClassField).classes;
}

/** Adds the prediction and the probabilities. `compute` gives a block's, row after row. */
export function withClassColumns(
  table: Table,
  { classes, predictionCol, probabilityCol }: ClassifierColumns,
  compute: (block: Block) => Float64Array,
): Table {
  const size = classes.values.length;
  const fields: ClassField[] = [
    { name: predictionCol, type: classes.type, classes },
    { name: probabilityCol, type: 'vector', size, classes },
  ];
  return table.withBlockColumns(fields, (block) => {
    const values = compute(block);
    return [likeliestClasses(classes, values), { type: 'vector', size, values }];
  });
}
