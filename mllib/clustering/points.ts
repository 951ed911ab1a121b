// What the centre-based algorithms share: their rows as cached matrices, and their output column.
import type { RDD } from '../../rdd/index.js';
import { finiteAt, placeOf, valuesAt } from '../pipeline/columns.js';
import { featuresCol, option, predictionCol, seed } from '../pipeline/options.js';
import { warn } from '../pipeline/warnings.js';
import type { Table } from '../table/table.js';

/** The options that every centre-based algorithm takes. */
export interface ClusteringOptions {
  /** The number of clusters. Default 2. */
  k?: number;
  /** Default 0. */
  seed?: number;
  /** Default 'features'. */
  featuresCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
}

export const CLUSTERING_RULES = {
  k: option.integer({ min: 1, max: 100_000 }).or(2),
  seed,
  featuresCol,
  predictionCol,
};

/** The columns that a clustering model reads and writes. */
export interface ClusteringColumns {
  featuresCol: string;
  predictionCol: string;
  width: number;
}

/** Finite rows of `width` numbers, in blocks that must not be changed. */
export interface Points {
  blocks: RDD<Float64Array>;
  width: number;
}

/** Caches a table's features for as long as `work` runs, unless the table is cached. */
export async function withPoints<Result>(
  table: Table,
  name: string,
  work: (points: Points) => Promise<Result>,
): Promise<Result> {
  const place = placeOf(table, name);
  // Cached numbers are read in place. Text beside them would be decoded again in every pass.
  if (table.blocks.node.storage && table.schema.every(({ type }) => type !== 'string')) {
    await table.blocks.foreach((block) => void finiteAt(block, place));
    return work({
      blocks: table.blocks.map((block) => valuesAt(block, place)),
      width: place.width,
    });
  }
  const blocks = table.blocks.map((block) => finiteAt(block, place)).cache({ readOnly: true });
  try {
    return await work({ blocks, width: place.width });
  } finally {
    blocks.unpersist();
  }
}

/** Adds the prediction column. `label` runs on the workers, for each block of features. */
export function withClusters(
  table: Table,
  columns: ClusteringColumns,
  label: (rows: Float64Array) => Int32Array,
): Table {
  const place = placeOf(table, columns.featuresCol, columns.width);
  return table.withBlockColumns([{ name: columns.predictionCol, type: 'number' }], (block) => [
    { type: 'number', values: new Float64Array(label(finiteAt(block, place))) },
  ]);
}

export function warnIfFewer(table: Table, owner: string, found: number, k: number): void {
  if (found >= k) return;
  warn(
    table.context,
    `${owner} found ${found} of the ${k} clusters asked for: too few rows differ. Lower k.`,
  );
}
