// What a person wants to see of a clustered table: the clusters' sizes, and a sample in a plane.
import { VectorAssembler } from '../feature/vector-assembler.js';
import { projectOntoPlane } from '../linalg/projection.js';
import { placeOf, valuesAt } from '../pipeline/columns.js';
import type { Table } from '../table/table.js';
import { sampleRows } from './picks.js';
import { withPoints } from './points.js';

/** The rows of each cluster, by cluster. Noise is cluster -1. */
export async function clusterSizes(table: Table, name: string): Promise<[number, number][]> {
  const place = placeOf(table, name);
  const sizes = await table.blocks
    .flatMap((block) => Array.from(valuesAt(block, place), (id): [number, number] => [id, 1]))
    .reduceByKey((a, b) => a + b)
    .collect();
  return sizes.sort(([a], [b]) => a - b);
}

/** Some rows, placed for a scatter plot. */
export interface Preview {
  clusters: number[];
  /** One or two. `share` is the axis's share of the variance, where the rows were projected. */
  axes: { coordinates: number[]; share?: number }[];
}

const MOST_ROWS = 8000;
const MOST_VALUES = 2 ** 20;

/** A uniform sample of a table with rows, projected by PCA if it has more than two features. */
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
  const sample = await withPoints(joined, featuresCol, (points) =>
    sampleRows(points, Math.min(MOST_ROWS, Math.ceil(MOST_VALUES / points.width)), seed),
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
