// Reads and checks the columns that boosting learns from, and holds rows out for early stopping.
import type { RDD } from '../../rdd/index.js';
import { UsageError } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import type { CacheScope } from '../core/cache-scope.js';
import {
  type ColumnRef,
  findNumericColumn,
  findWeightColumn,
  finiteAt,
  valuesAt,
  weightsAt,
} from '../core/numeric-columns.js';
import { type Classes, knownPositions } from '../feature/classes.js';
import { uniformAt } from '../linalg/random.js';
import type { BoostingOptions } from './options.js';

/** The rows of one block. A held-out row has its weight in `heldOut`, and 0 in `weights`. */
export interface Chunk {
  rows: number;
  features: Float64Array;
  labels: Float64Array;
  weights?: Float64Array;
  heldOut?: Float64Array;
}

/** Moves the weights of the rows that pass a test to `heldOut`. */
export function holdOut(chunk: Chunk, isHeld: (row: number) => boolean): Chunk {
  const all = chunk.weights ?? new Float64Array(chunk.rows).fill(1);
  const heldOut = all.map((weight, row) => (isHeld(row) ? weight : 0));
  return { ...chunk, heldOut, weights: all.map((weight, row) => weight - heldOut[row]) };
}

/** The table's chunks, cached until `scope` ends, and the number of values in a label. */
export function readChunks(
  table: Table,
  features: ColumnRef,
  options: BoostingOptions,
  scope: CacheScope,
  classes: Classes | undefined,
): { chunks: RDD<Chunk>; targets: number } {
  const { labelCol, validationIndicatorCol, validationFraction = 0.1, seed } = options;
  const labels = classes
    ? { name: labelCol, index: table.indexOf(labelCol), width: 1 }
    : findNumericColumn(table, labelCol);
  const weights = findWeightColumn(table, options.weightCol);
  const indicator =
    validationIndicatorCol === undefined
      ? undefined
      : findNumericColumn(table, validationIndicatorCol);
  if (indicator?.vector) {
    throw new UsageError(`The column "${indicator.name}" holds vectors. Give one boolean a row.`);
  }
  const chunks = scope.mapCached(table.blocks, (block): Chunk => {
    const chunk = {
      rows: block.rows,
      features: valuesAt(block, features),
      labels: classes
        ? knownPositions(classes, block.columns[labels.index], labels.name)
        : finiteAt(block, labels),
      weights: weights && weightsAt(block, weights),
    };
    const marks = indicator && finiteAt(block, indicator);
    return marks ? holdOut(chunk, (row) => marks[row] !== 0) : chunk;
  });
  if (indicator || options.earlyStoppingRounds === undefined)
    return { chunks, targets: labels.width };
  const held = chunks.mapPartitionsWithIndex(function* (partition, own) {
    let seen = 0;
    // The sample for the bins has the streams from 0 up.
    const isHeld = (): boolean => uniformAt(seed, -1 - partition, seen++) < validationFraction;
    for (const chunk of own) yield holdOut(chunk, isHeld);
  });
  return { chunks: held, targets: labels.width };
}
