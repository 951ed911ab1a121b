// The aggregates whose state is a few numbers for each group.
import { grown } from '../../rdd/internal/common.js';
import type { EncodedColumn } from '../column/encoded.js';
import type { Accumulator } from './accumulator.js';
import { isText, type NumericColumn, textOf } from './columns.js';

/** The values of a column that holds no text. */
export const valuesOf = (column: EncodedColumn): Float64Array => (column as NumericColumn).values;

/** Holds `size` numbers for each group, side by side so that a row touches one cache line. */
export abstract class NumericState implements Accumulator {
  readonly stateColumns: number = 1;
  protected values = new Float64Array(0);

  constructor(
    private readonly size: number,
    private readonly initial = 0,
  ) {}

  bytes(groups: number): number {
    return 16 * this.size * groups;
  }

  grow(groups: number): void {
    const old = this.values;
    if (groups * this.size <= old.length) return;
    this.values = grown(old, 2 * groups * this.size);
    if (!Object.is(this.initial, 0)) this.values.fill(this.initial, old.length);
  }

  state(groups: number): EncodedColumn[] {
    return [
      { type: 'vector', size: this.size, values: this.values.subarray(0, groups * this.size) },
    ];
  }

  abstract add(inputs: EncodedColumn[], ids: Int32Array): void;

  /** Adds up states of one number, as those of a count and a sum are. */
  merge([state]: EncodedColumn[], ids: Int32Array): void {
    const [totals, added] = [this.values, valuesOf(state)];
    for (let i = 0; i < ids.length; i++) totals[ids[i]] += added[i];
  }

  result(groups: number): EncodedColumn {
    const values = new Float64Array(groups);
    for (let group = 0; group < groups; group++) values[group] = this.resultAt(group * this.size);
    return { type: 'number', values };
  }

  protected resultAt(at: number): number {
    return this.values[at];
  }
}

/** Counts the rows, or the values of a column. */
export class Count extends NumericState {
  constructor() {
    super(1);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const counts = this.values;
    if (!input) for (let i = 0; i < ids.length; i++) counts[ids[i]]++;
    else if (isText(input)) {
      const { codes } = textOf(input);
      for (let i = 0; i < ids.length; i++) if (codes[i] >= 0) counts[ids[i]]++;
    } else
      for (let i = 0; i < ids.length; i++) if (!Number.isNaN(input.values[i])) counts[ids[i]]++;
  }
}

/**
 * A sum starts at -0, and adding any value changes that (`+ 0` turns a value of -0 into 0). So -0
 * marks a group with no values, and no count is needed.
 */
export class Sum extends NumericState {
  constructor() {
    super(1, -0);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const sums = this.values;
    const values = valuesOf(input);
    for (let i = 0; i < ids.length; i++)
      if (!Number.isNaN(values[i])) sums[ids[i]] += values[i] + 0;
  }

  protected override resultAt(at: number): number {
    return Object.is(this.values[at], -0) ? Number.NaN : this.values[at];
  }
}

/** Keeps a sum and a count. */
export class Mean extends NumericState {
  constructor() {
    super(2);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const sums = this.values;
    const values = valuesOf(input);
    for (let i = 0; i < ids.length; i++) {
      if (Number.isNaN(values[i])) continue;
      sums[2 * ids[i]] += values[i];
      sums[2 * ids[i] + 1]++;
    }
  }

  override merge([state]: EncodedColumn[], ids: Int32Array): void {
    const [sums, added] = [this.values, valuesOf(state)];
    for (let i = 0; i < ids.length; i++) {
      sums[2 * ids[i]] += added[2 * i];
      sums[2 * ids[i] + 1] += added[2 * i + 1];
    }
  }

  protected override resultAt(at: number): number {
    return this.values[at] / this.values[at + 1];
  }
}

/** Keeps a count, a mean and the squared deviations from it, so that a large mean costs no digits. */
export class StandardDeviation extends NumericState {
  constructor() {
    super(3);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const values = valuesOf(input);
    for (let i = 0; i < ids.length; i++) {
      if (!Number.isNaN(values[i])) this.#include(3 * ids[i], 1, values[i], 0);
    }
  }

  override merge([state]: EncodedColumn[], ids: Int32Array): void {
    const added = valuesOf(state);
    for (let i = 0, at = 0; i < ids.length; i++, at += 3) {
      if (added[at] > 0) this.#include(3 * ids[i], added[at], added[at + 1], added[at + 2]);
    }
  }

  #include(at: number, count: number, mean: number, squares: number): void {
    const moments = this.values;
    const before = moments[at];
    const delta = mean - moments[at + 1];
    const step = delta * (count / (before + count));
    moments[at] = before + count;
    moments[at + 1] += step;
    moments[at + 2] += squares + before * delta * step;
  }

  protected override resultAt(at: number): number {
    const count = this.values[at];
    // A group with an infinite value has no standard deviation, whatever the order of its rows.
    if (!Number.isFinite(this.values[at + 1])) return Number.NaN;
    return count < 2 ? Number.NaN : Math.sqrt(this.values[at + 2] / (count - 1));
  }
}

/** The least or greatest of numbers. */
export class Extreme extends NumericState {
  constructor(private readonly sign: number) {
    super(1, Number.NaN);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const { values: best, sign } = this;
    const values = valuesOf(input);
    for (let i = 0; i < ids.length; i++) {
      if (!(sign * values[i] <= sign * best[ids[i]] || Number.isNaN(values[i])))
        best[ids[i]] = values[i];
    }
  }

  override merge(state: EncodedColumn[], ids: Int32Array): void {
    this.add(state, ids);
  }
}
