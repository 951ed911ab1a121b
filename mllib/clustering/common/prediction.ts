import type { Table } from '../../../table/index.js';
import { findNumericColumn, finiteAt } from '../../core/numeric-columns.js';
import { nearestCentres } from '../../kernels/nearest.js';

/** The columns that a clustering model reads and writes. */
export interface ClusteringColumns {
  featuresCol: string;
  predictionCol: string;
  width: number;
}

/** Adds the prediction column. `label` runs on the workers, for each block of features. */
export function withPredictionColumn(
  table: Table,
  columns: ClusteringColumns,
  label: (rows: Float64Array) => Int32Array,
): Table {
  const column = findNumericColumn(table, columns.featuresCol, columns.width);
  return table.withBlockColumns([{ name: columns.predictionCol, type: 'number' }], (block) => [
    { type: 'number', values: new Float64Array(label(finiteAt(block, column))) },
  ]);
}

/** Adds the prediction column of a model whose clusters are the rows nearest to each centre. */
export function withNearestCentre(
  table: Table,
  columns: ClusteringColumns,
  centres: Float64Array,
): Table {
  const { width } = columns;
  return withPredictionColumn(
    table,
    columns,
    (rows) => nearestCentres(rows, centres, width).labels,
  );
}
