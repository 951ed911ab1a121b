// Reads and checks the rows of a logistic regression, and finds their weighted means and spreads.
import type { RDD } from '../../rdd/index.js';
import { DataError } from '../../rdd/internal/common.js';
import { type Block, takeColumns } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import type { CacheScope } from '../core/cache-scope.js';
import {
  type ColumnRef,
  findNumericColumn,
  findWeightColumn,
  finiteAt,
  noWeight,
  valuesAt,
  weightsAt,
} from '../core/numeric-columns.js';
import { type Classes, classWeights, knownPositions } from '../feature/classes.js';
import { mergeRowStatistics, type RowStatistics } from '../feature/statistics.js';
import { type Examples, weightedSums } from '../kernels/logistic.js';
import { addInto, rowAt } from '../linalg/rows.js';

/** What one pass tells of the rows. In `statistics`, a row counts as its weight. */
export interface ExampleSummary {
  rows: number;
  statistics: RowStatistics;
  classWeights: Float64Array;
  /** The least weight above 0. */
  lightest: number;
}

/** Summarises one block. It refuses features that are missing or infinite. */
export function summarizeExamples(
  examples: Examples,
  { name, width }: ColumnRef,
  classes: number,
): ExampleSummary {
  const { features, labels, weights } = examples;
  // Subtracting a row of nonzero weight keeps a large mean from costing digits, and makes a
  // constant feature exactly 0.
  const origin = rowAt(features, width, Math.max(0, weights?.findIndex((w) => w > 0) ?? 0));
  const sums = weightedSums(examples, origin);
  if (!sums.every(Number.isFinite)) {
    const block: Block = { rows: labels.length, columns: [{ type: 'number', values: features }] };
    finiteAt(block, { index: 0, name });
    throw new DataError(`The weighted squares of "${name}" overflow. Use a larger unit.`);
  }
  const count = sums[width];
  const positions = Array.from(origin, (first, j) => ({
    count,
    mean: first + sums[j] / count,
    squares: Math.max(0, sums[width + 1 + j] - sums[j] * (sums[j] / count)),
    min: -Infinity,
    max: Infinity,
  }));
  return {
    rows: labels.length,
    statistics: { rows: count, positions },
    classWeights: classWeights(classes, labels, weights),
    lightest: weights?.reduce((least, w) => (w > 0 && w < least ? w : least), Infinity) ?? 1,
  };
}

/** The first rows of a block, as views. */
export function leadingShare({ features, labels, weights }: Examples, share: number): Examples {
  const rows = Math.round(share * labels.length);
  return {
    features: features.subarray(0, rows * (features.length / labels.length)),
    labels: labels.subarray(0, rows),
    weights: weights?.subarray(0, rows),
  };
}

/** The summary of two sets of rows together. It changes `a`. */
export function mergeSummaries(a: ExampleSummary, b: ExampleSummary): ExampleSummary {
  return {
    rows: a.rows + b.rows,
    statistics: mergeRowStatistics(a.statistics, b.statistics),
    classWeights: addInto(a.classWeights, b.classWeights),
    lightest: Math.min(a.lightest, b.lightest),
  };
}

/** One record for each block with rows, cached until `scope` ends. A cached table is not copied. */
export async function readExamples(
  table: Table,
  {
    featuresCol,
    labelCol,
    weightCol,
  }: Record<'featuresCol' | 'labelCol', string> & { weightCol?: string },
  classes: Classes,
  scope: CacheScope,
): Promise<ExampleSummary & { examples: RDD<Examples> }> {
  const features = findNumericColumn(table, featuresCol);
  const weights = findWeightColumn(table, weightCol);
  const used = [features.index, table.indexOf(labelCol), ...(weights ? [weights.index] : [])];
  const blocks = scope.mapCached(table.blocks, (block) => takeColumns(block, used));
  const targets = scope.cache(
    blocks.map((block) => ({
      labels: new Uint8Array(knownPositions(classes, block.columns[1], labelCol)),
      weights: weights && weightsAt(block, { ...weights, index: 2 }),
    })),
  );
  // A task that both made and zipped them would read `blocks` twice, for which the engine copies it.
  await targets.count();
  const examples = blocks
    .zip(targets)
    .filter(([block]) => block.rows > 0)
    .map(([block, own]): Examples => ({ ...own, features: valuesAt(block, { index: 0 }) }));
  const count = classes.values.length;
  const summary = await examples
    .map((own) => summarizeExamples(own, features, count))
    .treeReduce(mergeSummaries);
  if (summary.statistics.rows === 0) throw noWeight(weightCol);
  return { ...summary, examples };
}
