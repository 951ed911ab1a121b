import type { RDD } from '../../rdd/index.js';
import { type Place, valuesAt } from '../pipeline/columns.js';
import type { Table } from '../table/table.js';

/** A block's features and labels, row after row. */
export interface Examples {
  rows: number;
  features: Float64Array;
  labels: Float64Array;
}

export function examplesOf(table: Table, features: Place, labels: Place): RDD<Examples> {
  return table.blocks.map((block) => ({
    rows: block.rows,
    features: valuesAt(block, features),
    labels: valuesAt(block, labels),
  }));
}
