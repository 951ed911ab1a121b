import type { Block, Column } from './block.js';
import type { Field, Schema } from './schema.js';

/**
 * One column's statistics from `Table.describe`. The mean, deviation and range ignore missing
 * values, and are null unless the column holds at least one number or boolean.
 */
export interface ColumnSummary {
  /** The column's name in the schema. */
  name: string;
  /** The column's type in the schema. */
  type: Field['type'];
  /** The number of rows with no value. A vector counts if any of its elements is missing. */
  missing: number;
  /** The arithmetic mean. For booleans it is the share that is true. */
  mean: number | null;
  /** The sample standard deviation, or null for fewer than two values. */
  stddev: number | null;
  /** The smallest value. */
  min: number | null;
  /** The largest value. */
  max: number | null;
}

/** The result of `Table.describe`. */
export interface TableSummary {
  /** The number of rows. */
  rows: number;
  /** The statistics of each column, in the schema's order. */
  columns: ColumnSummary[];
}

interface Moments {
  count: number;
  mean: number;
  squaredDeviations: number;
  min: number;
  max: number;
}

/** One partition's row count, and the moments of each column's non-missing values. */
export interface PartitionSummary {
  rows: number;
  columns: Moments[];
}

const emptyMoments = (count = 0): Moments => ({
  count,
  mean: 0,
  squaredDeviations: 0,
  min: Infinity,
  max: -Infinity,
});

function numberMoments(values: Float64Array): Moments {
  let { count, squaredDeviations, min, max } = emptyMoments();
  let sum = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (Number.isNaN(value)) continue;
    count++;
    sum += value;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  const mean = min === max ? min : sum / count;
  for (let i = 0; i < values.length; i++) {
    const delta = values[i] - mean;
    if (!Number.isNaN(delta)) squaredDeviations += delta * delta;
  }
  return { count, mean, squaredDeviations, min, max };
}

function momentsOf(column: Column, rows: number): Moments {
  if (column.type === 'string')
    return emptyMoments(column.values.filter((text) => text !== null).length);
  if (column.type !== 'vector') return numberMoments(column.values);
  const { size, values } = column;
  let whole = 0;
  for (let i = 0; i < rows; i++) {
    if (!values.subarray(i * size, (i + 1) * size).includes(Number.NaN)) whole++;
  }
  return emptyMoments(whole);
}

function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const delta = b.mean - a.mean;
  return {
    count,
    mean: Number.isFinite(delta) ? a.mean + (delta * b.count) / count : a.mean + b.mean,
    squaredDeviations:
      a.squaredDeviations + b.squaredDeviations + (delta * delta * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

function merge(a: PartitionSummary, b: PartitionSummary): PartitionSummary {
  const columns = b.columns.map((moments, c) => mergeMoments(a.columns[c], moments));
  return { rows: a.rows + b.rows, columns };
}

/** Computes the summary of one partition's blocks. */
export function summariseBlocks(blocks: Iterable<Block>, schema: Schema): PartitionSummary {
  let total = { rows: 0, columns: schema.map(() => emptyMoments()) };
  for (const { rows, columns } of blocks) {
    total = merge(total, { rows, columns: columns.map((column) => momentsOf(column, rows)) });
  }
  return total;
}

/** Merges the partitions' summaries in order, so that the result is reproducible. */
export function finishSummary(parts: PartitionSummary[], schema: Schema): TableSummary {
  const total = parts.reduce(merge, summariseBlocks([], schema));
  const columns = schema.map(({ name, type }, c) => {
    const { count, mean, squaredDeviations, min, max } = total.columns[c];
    const known = count > 0 && (type === 'number' || type === 'boolean');
    const stddev = Number.isFinite(mean) ? Math.sqrt(squaredDeviations / (count - 1)) : Number.NaN;
    return {
      name,
      type,
      missing: total.rows - count,
      mean: known ? mean : null,
      stddev: known && count > 1 ? stddev : null,
      min: known ? min : null,
      max: known ? max : null,
    };
  });
  return { rows: total.rows, columns };
}
