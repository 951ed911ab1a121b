import type { TimeColumn } from '../column/block.js';
import { type EncodedColumn, encodeText, entryReader, type TextColumn } from '../column/encoded.js';
import type { ScalarType } from '../column/schema.js';
import { NumericState } from './accumulate-numbers.js';
import type { AggregateSpec } from './accumulator.js';
import { isText, numbersOf, textOf } from './columns.js';

/** Compares strings as their UTF-8 bytes compare, which `<` does not do past U+FFFF. */
function compareCodePoints(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a.charCodeAt(i) === b.charCodeAt(i)) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}

/** Keeps one row's value of any type: the first or last, by row or by a rank, or an extreme. */
export class Choice extends NumericState {
  override readonly stateColumns = 2;
  readonly #type: ScalarType;
  readonly #takesLast: boolean;
  readonly #ranksByValue: boolean;
  readonly #texts: (string | null)[] = [];
  #textBytes = 0;

  /** A group's numbers are its value, or 0 for a text, the value's offset, its rank and its remainder. */
  constructor({ function: name, type }: AggregateSpec) {
    super(4, Number.NaN);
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
    const { values, offsets, remainders } = input as TimeColumn;
    const own = this.#ranksByValue ? numbersOf(input) : ranks;
    for (let i = 0; i < ids.length; i++) {
      const at = 4 * ids[i];
      const rank = own ? own[i] : 0;
      const isTied = this.#ranksByValue && rank === this.values[at + 2];
      const wins = isTied
        ? (remainders?.[i] || 0) < (this.values[at + 3] || 0) !== this.#takesLast
        : !Number.isNaN(values[i]) && this.#wins(at, rank);
      if (!wins) continue;
      this.values[at] = values[i];
      this.values[at + 1] = offsets ? offsets[i] : Number.NaN;
      this.values[at + 3] = remainders ? remainders[i] : Number.NaN;
    }
  }

  override merge(state: EncodedColumn[], ids: Int32Array): void {
    this.add(state, ids);
  }

  override state(groups: number): EncodedColumn[] {
    return [this.result(groups), { type: 'number', values: this.#each(groups, 2) }];
  }

  override result(groups: number): EncodedColumn {
    if (this.#type === 'string') return encodeText(this.#texts);
    const values = this.#each(groups, 0);
    const offsets = this.#each(groups, 1);
    const remainders = this.#each(groups, 3);
    return {
      ...{ type: this.#type, values },
      ...(!offsets.every(Number.isNaN) && { offsets }),
      ...(remainders.some(Boolean) && { remainders }),
    };
  }

  #each(groups: number, place: number): Float64Array {
    const values = new Float64Array(groups);
    for (let group = 0; group < groups; group++) values[group] = this.values[4 * group + place];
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
        : this.#wins(4 * ids[i], ranks ? ranks[i] : 0);
      if (!wins) continue;
      const text = read(codes[i]);
      this.#textBytes += old === null ? 32 + 2 * text.length : 2 * (text.length - old.length);
      this.#texts[ids[i]] = text;
      this.values[4 * ids[i]] = 0;
    }
  }
}
