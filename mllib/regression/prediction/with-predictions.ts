import type { Table } from '../../../table/index.js';
import {
  findNumericColumn,
  finiteAt,
  type RegressorColumns,
  withNumericColumn,
} from '../../core/numeric-columns.js';

/**
 * The `transform` of a model that predicts each row from its `width` features alone. `predict` maps
 * a block's row-major features, all finite, to row-major predictions.
 */
export function withPredictions<State extends RegressorColumns>(
  table: Table,
  state: State,
  width: number,
  predict: (state: State, features: Float64Array) => Float64Array,
): Table {
  const features = findNumericColumn(table, state.featuresCol, width);
  return withNumericColumn(table, state.predictionCol, state.shape, (block) =>
    predict(state, finiteAt(block, features)),
  );
}
