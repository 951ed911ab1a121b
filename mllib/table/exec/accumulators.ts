// The running state of each aggregate function, for all groups at once. Missing values are skipped.
import type { OperatorContext } from '../../../rdd/internal/operators.js';
import { positionsWhere } from '../../core/typed-arrays.js';
import type { TimeColumn } from '../column/block.js';
import { type EncodedColumn, encodeText, entryReader, type TextColumn } from '../column/encoded.js';
import type { ScalarType } from '../column/schema.js';
import { isText, type NumericColumn, numbersOf, take, textOf } from './blocks.js';
import type { Spills } from './memory.js';
import { Sorter } from './sort.js';
import { ascending, compareRows, isMissingAt, type SortColumn, sortColumns } from './sort-order.js';

/** The names of the aggregate functions. */
export const AGGREGATE_FUNCTIONS = [
  'count',
  'sum',
  'mean',
  'min',
  'max',
  'stddev',
  'first',
  'last',
  'countDistinct',
  'median',
] as const;

/** The name of an aggregate function. */
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

/** One aggregate to compute. */
export interface AggregateSpec {
  function: AggregateFunction;
  /** The position of its column, if any. `first` and `last` may have a second, to order rows by. */
  inputs: number[];
  /** The type of its column. */
  type: ScalarType;
}

/** The state of one aggregate. Row `i` of the columns that it is given belongs to group `ids[i]`. */
export interface Accumulator {
  /** An estimate of the memory in use for this many groups, which depends on the rows alone. */
  bytes(groups: number): number;
  /** Makes room for this many groups. */
  grow(groups: number): void;
  add(inputs: EncodedColumn[], ids: Int32Array): void;
  result(groups: number): EncodedColumn;
}

/** An accumulator that can fold each partition before the shuffle. */
export interface Combiner extends Accumulator {
  /** How many columns `state` returns. */
  stateColumns: number;
  state(groups: number): EncodedColumn[];
  merge(state: EncodedColumn[], ids: Int32Array): void;
}

const valuesOf = (column: EncodedColumn): Float64Array => (column as NumericColumn).values;

/** Holds `size` numbers for each group, side by side so that a row touches one cache line. */
abstract class NumericState implements Accumulator {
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
    this.values = new Float64Array(2 * groups * this.size);
    this.values.set(old);
    if (!Object.is(this.initial, 0)) this.values.fill(this.initial, old.length);
  }

  state(groups: number): EncodedColumn[] {
    return [
      { type: 'vector', size: this.size, values: this.values.subarray(0, groups * this.size) },
    ];
  }

  abstract add(inputs: EncodedColumn[], ids: Int32Array): void;

  result(groups: number): EncodedColumn {
    const values = new Float64Array(groups);
    for (let group = 0; group < groups; group++) values[group] = this.resultAt(group * this.size);
    return { type: 'number', values };
  }

  protected resultAt(at: number): number {
    return this.values[at];
  }
}

class Count extends NumericState implements Combiner {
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

  merge([state]: EncodedColumn[], ids: Int32Array): void {
    const [counts, added] = [this.values, valuesOf(state)];
    for (let i = 0; i < ids.length; i++) counts[ids[i]] += added[i];
  }
}

/** A sum starts at -0, which adding any value but -0 replaces, so it needs no count beside it. */
class Sum extends NumericState implements Combiner {
  constructor() {
    super(1, -0);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const sums = this.values;
    const values = valuesOf(input);
    for (let i = 0; i < ids.length; i++)
      if (!Number.isNaN(values[i])) sums[ids[i]] += values[i] + 0;
  }

  merge([state]: EncodedColumn[], ids: Int32Array): void {
    const sums = this.values;
    const added = valuesOf(state);
    for (let i = 0; i < ids.length; i++) sums[ids[i]] += added[i];
  }

  protected override resultAt(at: number): number {
    return Object.is(this.values[at], -0) ? Number.NaN : this.values[at];
  }
}

/** Keeps a sum and a count. */
class Mean extends NumericState implements Combiner {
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

  merge([state]: EncodedColumn[], ids: Int32Array): void {
    const sums = this.values;
    const added = valuesOf(state);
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
class StandardDeviation extends NumericState implements Combiner {
  constructor() {
    super(3);
  }

  add([input]: EncodedColumn[], ids: Int32Array): void {
    const values = valuesOf(input);
    for (let i = 0; i < ids.length; i++) {
      if (!Number.isNaN(values[i])) this.#include(3 * ids[i], 1, values[i], 0);
    }
  }

  merge([state]: EncodedColumn[], ids: Int32Array): void {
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
    return count < 2 ? Number.NaN : Math.sqrt(this.values[at + 2] / (count - 1));
  }
}

/** The least or greatest of numbers. */
class Extreme extends NumericState implements Combiner {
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

  merge(state: EncodedColumn[], ids: Int32Array): void {
    this.add(state, ids);
  }
}

/** Compares strings as their UTF-8 bytes compare, which `<` does not do past U+FFFF. */
function compareCodePoints(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a.charCodeAt(i) === b.charCodeAt(i)) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}

/** Keeps one row's value of any type: the first or last, by row or by a rank, or an extreme. */
class Choice extends NumericState implements Combiner {
  override readonly stateColumns = 2;
  readonly #type: ScalarType;
  readonly #takesLast: boolean;
  readonly #ranksByValue: boolean;
  readonly #texts: (string | null)[] = [];
  #textBytes = 0;

  /** A group's numbers are its value, or 0 for a text, the value's offset, and its rank. */
  constructor({ function: name, type }: AggregateSpec) {
    super(3, Number.NaN);
    this.#type = type;
    this.#takesLast = name === 'last' || name === 'max';
    this.#ranksByValue = name === 'min' || name === 'max';
  }

  override bytes(groups: number): number {
    return super.bytes(groups) + this.#textBytes;
  }

  override grow(groups: number): void {
    super.grow(groups);
    if (this.#type === 'string') while (this.#texts.length < groups) this.#texts.push(null);
  }

  add([input, order]: EncodedColumn[], ids: Int32Array): void {
    const ranks = order && numbersOf(order);
    if (isText(input)) return this.#addTexts(textOf(input), ranks, ids);
    const { values, offsets } = input as TimeColumn;
    const own = this.#ranksByValue ? numbersOf(input) : ranks;
    for (let i = 0; i < ids.length; i++) {
      const at = 3 * ids[i];
      if (Number.isNaN(values[i]) || !this.#wins(at, own ? own[i] : 0)) continue;
      this.values[at] = values[i];
      this.values[at + 1] = offsets ? offsets[i] : Number.NaN;
    }
  }

  merge(state: EncodedColumn[], ids: Int32Array): void {
    this.add(state, ids);
  }

  override state(groups: number): EncodedColumn[] {
    return [this.result(groups), { type: 'number', values: this.#each(groups, 2) }];
  }

  override result(groups: number): EncodedColumn {
    if (this.#type === 'string') return encodeText(this.#texts);
    const values = this.#each(groups, 0);
    const offsets = this.#each(groups, 1);
    return offsets.every(Number.isNaN)
      ? { type: this.#type, values }
      : { type: 'time', values, offsets };
  }

  #each(groups: number, place: number): Float64Array {
    const values = new Float64Array(groups);
    for (let group = 0; group < groups; group++) values[group] = this.values[3 * group + place];
    return values;
  }

  /** Says whether a value of this rank replaces the group's, and if so records the rank. */
  #wins(at: number, rank: number): boolean {
    const isEarlier = rank < this.values[at + 2];
    if (!Number.isNaN(this.values[at]) && isEarlier === this.#takesLast) return false;
    this.values[at + 2] = rank;
    return true;
  }

  #addTexts(
    { codes, dictionary }: TextColumn,
    ranks: Float64Array | undefined,
    ids: Int32Array,
  ): void {
    const read = entryReader(dictionary);
    for (let i = 0; i < ids.length; i++) {
      if (codes[i] < 0) continue;
      const old = this.#texts[ids[i]];
      const wins = this.#ranksByValue
        ? old === null || compareCodePoints(read(codes[i]), old) < 0 !== this.#takesLast
        : this.#wins(3 * ids[i], ranks ? ranks[i] : 0);
      if (!wins) continue;
      const text = read(codes[i]);
      this.#textBytes += old === null ? 32 + 2 * text.length : 2 * (text.length - old.length);
      this.#texts[ids[i]] = text;
      this.values[3 * ids[i]] = 0;
    }
  }
}

/**
 * `median` and `countDistinct` need all of a group's values. They sort them with their group's id,
 * on disk if need be, so that one huge group cannot exhaust the memory.
 */
class SortedValues extends Count {
  readonly #sorter: Sorter;
  readonly #isMedian: boolean;

  constructor(isMedian: boolean, { memoryLimit }: Spills, context: OperatorContext) {
    super();
    this.#isMedian = isMedian;
    this.#sorter = new Sorter({ keys: ascending([0, 1]), memoryLimit }, context);
  }

  override add(inputs: EncodedColumn[], ids: Int32Array): void {
    super.add(inputs, ids);
    const values = new Float64Array(ids);
    const block = { rows: ids.length, columns: [{ type: 'number', values } as const, inputs[0]] };
    const [column] = sortColumns(block, ascending([1]));
    this.#sorter.add(
      take(
        block,
        positionsWhere(block.rows, (row) => !isMissingAt(column, row)),
      ),
    );
  }

  override result(groups: number): EncodedColumn {
    return {
      type: 'number',
      values: this.#isMedian ? this.#medians(groups) : this.#distinct(groups),
    };
  }

  #medians(groups: number): Float64Array {
    const medians = new Float64Array(groups).fill(Number.NaN);
    let seen = 0;
    for (const { rows, columns } of this.#sorter.sorted()) {
      const [ids, values] = columns.map(valuesOf);
      for (let i = 0; i < rows; i++) {
        const group = ids[i];
        const count = this.values[group];
        if (seen === Math.floor((count - 1) / 2)) medians[group] = values[i];
        else if (seen === count / 2) medians[group] = medians[group] / 2 + values[i] / 2;
        if (++seen === count) seen = 0;
      }
    }
    return medians;
  }

  #distinct(groups: number): Float64Array {
    const counts = new Float64Array(groups);
    let before: SortColumn[] | undefined;
    let beforeRow = 0;
    for (const block of this.#sorter.sorted()) {
      const columns = sortColumns(block, ascending([0, 1]));
      for (let i = 0; i < block.rows; i++) {
        if (!before || compareRows(before, beforeRow, columns, i) !== 0)
          counts[columns[0].numbers[i]]++;
        before = columns;
        beforeRow = i;
      }
    }
    return counts;
  }
}

/** Whether each partition can be folded before the shuffle. */
export const isCombinable = (spec: AggregateSpec): boolean =>
  spec.function !== 'median' && spec.function !== 'countDistinct';

/** Makes an empty accumulator. It is a `Combiner` if the aggregate `isCombinable`. */
export function createAccumulator(
  spec: AggregateSpec,
  limits: Spills,
  context: OperatorContext,
): Accumulator {
  switch (spec.function) {
    case 'count':
      return new Count();
    case 'sum':
      return new Sum();
    case 'mean':
      return new Mean();
    case 'stddev':
      return new StandardDeviation();
    case 'min':
    case 'max':
      return spec.type === 'number'
        ? new Extreme(spec.function === 'max' ? 1 : -1)
        : new Choice(spec);
    case 'first':
    case 'last':
      return new Choice(spec);
    case 'median':
    case 'countDistinct':
      return new SortedValues(spec.function === 'median', limits, context);
  }
}
