// Statistics of a table's numeric columns, computed on the workers.

import { DataError } from '../../rdd/internal/common.js';
import type { Block } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import {
  type ColumnRef,
  checkUsable,
  noRows,
  notFinite,
  valuesAt,
} from '../core/numeric-columns.js';
import {
  addRows,
  emptyMoments,
  type Moments,
  meanProduct,
  mergeMoments,
} from '../linalg/moments.js';
import { type ColumnStatistics, mergeStatistics, statisticsOf } from './encoding/statistics.js';

/** The statistics of some rows: one entry for each number column and each position of a vector. */
export interface RowStatistics {
  rows: number;
  positions: ColumnStatistics[];
}

/** The statistics of two sets of rows together. */
export function mergeRowStatistics(a: RowStatistics, b: RowStatistics): RowStatistics {
  if (a.rows === 0 || b.rows === 0) return a.rows === 0 ? b : a;
  const positions = a.positions.map((own, i) => mergeStatistics(own, b.positions[i]));
  return { rows: a.rows + b.rows, positions };
}

/** The statistics of these columns in one block. It refuses a value too large to square. */
export function blockStatistics(block: Block, columns: ColumnRef[]): RowStatistics {
  const positions = columns.flatMap((column) =>
    Array.from({ length: column.width }, (_, c) => {
      const statistics = statisticsOf(valuesAt(block, column), c, column.width);
      if (statistics.count > 0) {
        checkUsable(statistics.min, column.name);
        checkUsable(statistics.max, column.name);
      }
      return statistics;
    }),
  );
  return { rows: block.rows, positions };
}

/**
 * The statistics of every position of these columns, in one job. It skips NaN, and refuses
 * infinities and an empty table. `estimator` is the name for the error message.
 */
export async function columnStatistics(
  estimator: string,
  table: Table,
  columns: ColumnRef[],
): Promise<ColumnStatistics[]> {
  const { rows, positions } = await table.blocks.treeAggregate<RowStatistics>(
    { rows: 0, positions: [] },
    (total, block) => mergeRowStatistics(total, blockStatistics(block, columns)),
    mergeRowStatistics,
  );
  if (rows === 0) throw noRows(estimator);
  return positions;
}

/** The matrix of moments is dense: at this width it takes 32 MB in each task. */
const MAX_COLUMNS = 2048;

/**
 * The means and covariances of the features followed by the labels, in one job. It refuses an empty
 * table and values that are not finite.
 */
export async function columnMoments(
  estimator: string,
  table: Table,
  features: ColumnRef,
  labels?: ColumnRef,
): Promise<Moments> {
  const size = features.width + (labels?.width ?? 0);
  if (size > MAX_COLUMNS) {
    throw new DataError(
      `${estimator} takes at most ${MAX_COLUMNS} features and targets, and got ${size}. ` +
        'Select fewer features.',
    );
  }
  const moments = await table.blocks
    .map((block) => ({
      rows: block.rows,
      features: valuesAt(block, features),
      labels: labels ? valuesAt(block, labels) : new Float64Array(0),
    }))
    .treeAggregate(emptyMoments(0), addRows, mergeMoments);
  if (moments.count === 0) throw noRows(estimator);
  // A value that is not finite spreads to its column's sums, so the pass itself checks nothing.
  for (let i = 0; i < size; i++) {
    const { name } = labels && i >= features.width ? labels : features;
    if (!Number.isFinite(moments.mean[i])) throw notFinite(name);
    if (!Number.isFinite(meanProduct(moments, i, i))) {
      throw new DataError(`The squares of the column "${name}" overflow. Use a larger unit.`);
    }
  }
  return moments;
}
