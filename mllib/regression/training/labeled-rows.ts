import type { RDD } from '../../../rdd/index.js';
import type { Table } from '../../../table/index.js';
import { type ColumnRef, valuesAt } from '../../core/numeric-columns.js';

/** The features and the labels of some rows, as two row-major matrices. */
export interface LabeledRows {
  rows: number;
  features: Float64Array;
  labels: Float64Array;
}

/** One record for each block of a table. The values are neither copied nor checked. */
export function labeledRowsOf(
  table: Table,
  features: ColumnRef,
  labels: ColumnRef,
): RDD<LabeledRows> {
  return table.blocks.map((block) => ({
    rows: block.rows,
    features: valuesAt(block, features),
    labels: valuesAt(block, labels),
  }));
}
