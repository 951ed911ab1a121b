import { option } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import { findNumericColumn, valuesAt, withNumericColumn } from '../core/numeric-columns.js';
import { featuresCol } from '../core/options.js';
import { type Rescaling, rescaleRows } from './encoding/numbers.js';

/** The columns of a stage that turns one vector into another. */
export interface VectorStageOptions {
  /** A column of vectors or numbers. Default 'features'. */
  inputCol?: string;
  /** Default: the input column, which is replaced. */
  outputCol?: string;
}

/** The rules that check `VectorStageOptions`. */
export const VECTOR_STAGE_RULES = { inputCol: featuresCol, outputCol: option.column() };

/** The `transform` of both scalers: it writes the rescaled input column to the output column. */
export function rescale(
  table: Table,
  columns: { inputCol: string; outputCol?: string },
  rescaling: Rescaling,
): Table {
  const input = findNumericColumn(table, columns.inputCol, rescaling.origin.length);
  return withNumericColumn(table, columns.outputCol ?? input.name, input, (block) =>
    rescaleRows(valuesAt(block, input), rescaling),
  );
}
