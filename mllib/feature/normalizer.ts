import { type Checked, checkOptions, Rule } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn, valuesAt, withNumericColumn } from '../core/numeric-columns.js';
import { Model } from '../pipeline/model.js';
import { VECTOR_STAGE_RULES, type VectorStageOptions } from './rescale.js';

/** The norm that `Normalizer` divides by, and its columns. */
export interface NormalizerOptions extends VectorStageOptions {
  /** Which norm, from 1 to Infinity. Default 2. */
  p?: number;
}

const isNormOrder = (p: unknown): boolean => typeof p === 'number' && p >= 1;

const RULES = {
  p: new Rule<number>('number', 'a number of at least 1, or Infinity', isNormOrder).or(2),
  ...VECTOR_STAGE_RULES,
};

/** Returns a copy of a row-major matrix in which each row is divided by its p-norm. */
export function normalizeRows(values: Float64Array, width: number, p: number): Float64Array {
  const normalized = values.slice();
  for (let start = 0, end = width; start < values.length; start = end, end += width) {
    // Dividing by the largest value first keeps the powers from overflowing or vanishing.
    let largest = 0;
    for (let at = start; at < end; at++) largest = Math.max(largest, Math.abs(values[at]));
    if (largest === 0) continue;
    let sum = 0;
    for (let at = start; at < end; at++) {
      normalized[at] /= largest;
      sum += p === 2 ? normalized[at] * normalized[at] : Math.abs(normalized[at]) ** p;
    }
    const norm = p === Infinity ? 1 : sum ** (1 / p);
    for (let at = start; at < end; at++) normalized[at] /= norm;
  }
  return normalized;
}

/**
 * Scales each row's vector to length 1. A zero vector stays zero, and one with a missing value
 * becomes all missing. It needs no `fit`.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ features: [1, 3] }]));
 * const [row] = await new Normalizer({ p: 1 }).transform(table).collect();
 * row.features; // => Float64Array.of(0.25, 0.75)
 * ```
 */
export class Normalizer extends Model<Checked<typeof RULES>> {
  /** @internal */
  static readonly format = { kind: 'normalizer', version: 1 };

  constructor(options: NormalizerOptions = {}) {
    super(checkOptions('Normalizer', options, RULES));
  }

  /** Normalises `inputCol`. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { inputCol, outputCol, p } = this.state;
    const input = findNumericColumn(table, inputCol);
    return withNumericColumn(table, outputCol ?? input.name, input, (block) =>
      normalizeRows(valuesAt(block, input), input.width, p),
    );
  }
}
