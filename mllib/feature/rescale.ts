import { columnLike, fieldLike, placeOf, valuesAt } from '../pipeline/columns.js';
import { featuresCol, option } from '../pipeline/options.js';
import type { Table } from '../table/table.js';

/** The columns of a stage that turns one vector into another. */
export interface VectorStageOptions {
  /** A column of vectors or numbers. Default 'features'. */
  inputCol?: string;
  /** Default: the input column, which is replaced. */
  outputCol?: string;
}

export const VECTOR_STAGE_RULES = { inputCol: featuresCol, outputCol: option.column() };

/** Maps position i to `(x - origin[i]) / unit[i] * span + base`. A unit of 0 gives `base`. */
export interface Rescaling {
  origin: ArrayLike<number>;
  unit: ArrayLike<number>;
  span: number;
  base: number;
}

export function rescaleValues(values: Float64Array, rescaling: Rescaling): Float64Array {
  const { origin, unit, span, base } = rescaling;
  const width = origin.length;
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < values.length; ) {
    for (let c = 0; c < width; c++, at++) {
      const gap = values[at] - origin[c];
      if (unit[c] > 0) scaled[at] = (gap / unit[c]) * span + base;
      else scaled[at] = Number.isFinite(values[at]) ? base : values[at];
    }
  }
  return scaled;
}

export function rescale(
  table: Table,
  columns: { inputCol: string; outputCol?: string },
  rescaling: Rescaling,
): Table {
  const input = placeOf(table, columns.inputCol, rescaling.origin.length);
  return table.withBlockColumns([fieldLike(input, columns.outputCol ?? input.name)], (block) => [
    columnLike(input, rescaleValues(valuesAt(block, input), rescaling)),
  ]);
}
