import type { Table } from '../../../table/index.js';
import {
  columnLike,
  fieldLike,
  findNumericColumn,
  finiteAt,
  type Shape,
} from '../../core/numeric-columns.js';

/**
 * The `transform` of a model that predicts each row from its `width` features alone. `predict` maps
 * a block's row-major features, all finite, to row-major predictions.
 */
export function withPredictions<
  State extends { featuresCol: string; predictionCol: string; shape: Shape },
>(
  table: Table,
  state: State,
  width: number,
  predict: (state: State, features: Float64Array) => Float64Array,
): Table {
  const features = findNumericColumn(table, state.featuresCol, width);
  return table.withBlockColumns([fieldLike(state.shape, state.predictionCol)], (block) => [
    columnLike(state.shape, predict(state, finiteAt(block, features))),
  ]);
}
