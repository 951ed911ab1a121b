// Classification as regression on one indicator for each class. A cluster's mean targets are then
// the shares of the classes among its members.
import type { Row, Table } from '../../../table/index.js';
import { withNumericColumn } from '../../core/numeric-columns.js';
import {
  type Classes,
  type ClassifierColumns,
  classPositions,
  withClassColumns,
} from '../../feature/classes.js';
import { locateInputs, type RawRows, readInputs } from '../../feature/inputs/inputs.js';
import { rowAt } from '../../linalg/rows.js';
import { LearnedDencastModel, predictRows } from './model.js';
import { type CentreIndex, indexCentres } from './predict.js';
import type { LearnedSpace } from './space.js';

/** Replaces the label by a vector that is 1 at its class. A missing label stays missing. */
export function withIndicators(table: Table, labelCol: string, classes: Classes): Table {
  const [index, width] = [table.indexOf(labelCol), classes.values.length];
  return withNumericColumn(table, table.schema[index].name, { vector: true, width }, (block) => {
    const indicators = new Float64Array(block.rows * width);
    for (const [row, position] of classPositions(classes, block.columns[index]).entries()) {
      indicators[row * width + (position || 0)] = position >= 0 ? 1 : Number.NaN;
    }
    return indicators;
  });
}

/**
 * The classes' shares in the nearest clusters. The training rows as a whole count as one more
 * cluster, so that a class which none of those holds is unlikely and not impossible.
 */
export function predictShares(
  space: LearnedSpace,
  index: CentreIndex,
  rows: RawRows,
): Float64Array {
  const { targets } = space.encoding;
  const shares = predictRows(space, index, rows);
  for (let row = 0; row < rows.rows; row++) {
    const own = rowAt(shares, targets.length, row);
    for (let k = 0; k < own.length; k++) own[k] += targets[k].centre / index.neighbors;
    const total = own.reduce((sum, share) => sum + share, 0);
    for (let k = 0; k < own.length; k++) own[k] /= total;
  }
  return shares;
}

/** It has a kind of its own, so that a release which cannot classify refuses to load it. */
export class LearnedDencastClassifierModel extends LearnedDencastModel {
  /** @internal */
  static override readonly format = { kind: 'learned-dencast-classifier', version: 1 };

  /** Adds the predicted class and each class's probability, lazily. */
  override transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  override transform(table: Table): Table {
    const { inputs, space, centres, smoothing, classifier } = this.state;
    const index = indexCentres(centres, smoothing);
    const indices = locateInputs(table, inputs);
    return withClassColumns(table, classifier as ClassifierColumns, (block) =>
      predictShares(space, index, readInputs(block, inputs, indices)),
    );
  }
}
