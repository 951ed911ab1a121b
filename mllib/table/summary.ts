import type { Block, Column } from './block.js';
import type { Field, Schema } from './schema.js';

/** What `describe` tells of a column. The figures are null unless it holds numbers or booleans. */
export interface ColumnSummary {
  name: string;
  type: Field['type'];
  /** Rows with no value. A vector counts if any of its numbers is missing. */
  missing: number;
  mean: number | null;
  /** The sample standard deviation. */
  stddev: number | null;
  min: number | null;
  max: number | null;
}

/** What `describe` tells of a table. */
export interface TableSummary {
  rows: number;
  columns: ColumnSummary[];
}

interface Moments {
  count: number;
  mean: number;
  squares: number;
  min: number;
  max: number;
}

/** The moments of the values that are present, for each column of some rows. */
export interface PartSummary {
  rows: number;
  columns: Moments[];
}

const none = (count = 0): Moments => ({
  count,
  mean: 0,
  squares: 0,
  min: Infinity,
  max: -Infinity,
});

function numberMoments(values: Float64Array): Moments {
  let { count, squares, min, max } = none();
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
    const gap = values[i] - mean;
    if (!Number.isNaN(gap)) squares += gap * gap;
  }
  return { count, mean, squares, min, max };
}

function momentsOf(column: Column, rows: number): Moments {
  if (column.type === 'string') return none(column.values.filter((text) => text !== null).length);
  if (column.type !== 'vector') return numberMoments(column.values);
  const { size, values } = column;
  let whole = 0;
  for (let i = 0; i < rows; i++) {
    if (!values.subarray(i * size, (i + 1) * size).includes(Number.NaN)) whole++;
  }
  return none(whole);
}

function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const gap = b.mean - a.mean;
  return {
    count,
    mean: Number.isFinite(gap) ? a.mean + (gap * b.count) / count : a.mean + b.mean,
    squares: a.squares + b.squares + (gap * gap * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

function merge(a: PartSummary, b: PartSummary): PartSummary {
  const columns = b.columns.map((moments, c) => mergeMoments(a.columns[c], moments));
  return { rows: a.rows + b.rows, columns };
}

/** Summarises one partition. */
export function summariseBlocks(blocks: Iterable<Block>, schema: Schema): PartSummary {
  let total = { rows: 0, columns: schema.map(() => none()) };
  for (const { rows, columns } of blocks) {
    total = merge(total, { rows, columns: columns.map((column) => momentsOf(column, rows)) });
  }
  return total;
}

/** Joins the partitions' summaries, in their order. */
export function finishSummary(parts: PartSummary[], schema: Schema): TableSummary {
  const total = parts.reduce(merge, summariseBlocks([], schema));
  const columns = schema.map(({ name, type }, c) => {
    const { count, mean, squares, min, max } = total.columns[c];
    const known = count > 0 && (type === 'number' || type === 'boolean');
    const spread = Number.isFinite(mean) ? Math.sqrt(squares / (count - 1)) : Number.NaN;
    return {
      name,
      type,
      missing: total.rows - count,
      mean: known ? mean : null,
      stddev: known && count > 1 ? spread : null,
      min: known ? min : null,
      max: known ? max : null,
    };
  });
  return { rows: total.rows, columns };
}
