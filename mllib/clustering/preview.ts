// Summaries of a clustered table for display: the clusters' sizes, and a sample projected onto a
// plane.

import type { Table } from '../../table/index.js';
import { findNumericColumn, valuesAt } from '../core/numeric-columns.js';
import { VectorAssembler } from '../feature/vector-assembler.js';
import { projectOntoPlane } from '../linalg/projection.js';
import { withRowMatrix } from './common/row-matrix.js';
import { sampleRows } from './common/sampling.js';

/** Counts the rows of each cluster, in order of cluster. Noise is cluster -1. */
export async function clusterSizes(table: Table, name: string): Promise<[number, number][]> {
  const column = findNumericColumn(table, name);
  const sizes = await table.blocks
    .flatMap((block) => Array.from(valuesAt(block, column), (id): [number, number] => [id, 1]))
    .reduceByKey((a, b) => a + b)
    .collect();
  return sizes.sort(([a], [b]) => a - b);
}

/** The clusters and coordinates of some rows, for a scatter plot. */
export interface Preview {
  clusters: number[];
  /** One or two axes. `share` is the axis's share of the variance, if the rows were projected. */
  axes: { coordinates: number[]; share?: number }[];
}

const MAX_ROWS = 8000;
const MAX_VALUES = 2 ** 20;

/**
 * Draws a uniform sample of a table that is not empty, and projects it by PCA if it has more than
 * two features.
 */
export async function previewClusters(
  table: Table,
  {
    featuresCol,
    predictionCol,
    seed,
  }: { featuresCol: string; predictionCol: string; seed: number },
): Promise<Preview> {
  const inputCols = [predictionCol, featuresCol];
  const joined = new VectorAssembler({ inputCols, outputCol: featuresCol }).transform(table);
  const sample = await withRowMatrix(joined, featuresCol, (points) =>
    sampleRows(points, Math.min(MAX_ROWS, Math.ceil(MAX_VALUES / points.width)), seed),
  );
  const rows = sample.map((row) => row.subarray(1));
  return {
    clusters: sample.map((row) => row[0]),
    axes:
      rows[0].length > 2
        ? projectOntoPlane(rows)
        : Array.from(rows[0], (_, c) => ({ coordinates: rows.map((row) => row[c]) })),
  };
}
