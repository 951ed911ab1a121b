import { columnLike, fieldLike, placeOf, valuesAt } from '../pipeline/columns.js';
import { Model } from '../pipeline/model.js';
import { type Checked, checkOptions, Rule } from '../pipeline/options.js';
import type { Table } from '../table/table.js';
import { VECTOR_STAGE_RULES, type VectorStageOptions } from './rescale.js';

export interface NormalizerOptions extends VectorStageOptions {
  /** Which norm, from 1 to Infinity. Default 2. */
  p?: number;
}

const isOrder = (p: unknown): boolean => typeof p === 'number' && p >= 1;

const RULES = {
  p: new Rule<number>('number', 'a number of at least 1, or Infinity', isOrder).or(2),
  ...VECTOR_STAGE_RULES,
};

export function normalizeRows(values: Float64Array, width: number, p: number): Float64Array {
  const units = values.slice();
  for (let start = 0, end = width; start < values.length; start = end, end += width) {
    // Dividing by the largest value first keeps the powers from overflowing or vanishing.
    let largest = 0;
    for (let at = start; at < end; at++) largest = Math.max(largest, Math.abs(values[at]));
    if (largest === 0) continue;
    let sum = 0;
    for (let at = start; at < end; at++) {
      units[at] /= largest;
      sum += p === 2 ? units[at] * units[at] : Math.abs(units[at]) ** p;
    }
    const norm = p === Infinity ? 1 : sum ** (1 / p);
    for (let at = start; at < end; at++) units[at] /= norm;
  }
  return units;
}

/**
 * Scales each row's vector to length 1. A zero vector stays zero, and one with a missing value
 * becomes all missing. It needs no `fit`.
 */
export class Normalizer extends Model<Checked<typeof RULES>> {
  /** @internal */
  static readonly format = { kind: 'normalizer', version: 1 };

  constructor(options: NormalizerOptions = {}) {
    super(checkOptions('Normalizer', options, RULES));
  }

  transform(table: Table): Table {
    const { inputCol, outputCol, p } = this.state;
    const input = placeOf(table, inputCol);
    return table.withBlockColumns([fieldLike(input, outputCol ?? input.name)], (block) => [
      columnLike(input, normalizeRows(valuesAt(block, input), input.width, p)),
    ]);
  }
}
