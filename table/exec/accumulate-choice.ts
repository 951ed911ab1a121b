import type { NumberColumn, TimeColumn } from '../column/block.js';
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

/** What orders the rows: a number, and among equal ones a remainder. */
type Ranks = Pick<NumberColumn, 'values' | 'remainders'>;

function ranksOf(column: EncodedColumn | undefined): Ranks | undefined {
  if (!column || isText(column)) return undefined;
  return { values: numbersOf(column), remainders: (column as TimeColumn).remainders };
}

/** A group has its value, or 0 for a text, its offset, its rank, and the remainders of value and rank. */
const CELLS = 5;

/** Keeps one row's value of any type: the first or last, by row or by a rank, or an extreme. */
export class Choice extends NumericState {
  override readonly stateColumns = 2;
  readonly #type: ScalarType;
  readonly #takesLast: boolean;
  readonly #ranksByValue: boolean;
  readonly #texts: (string | null)[] = [];
  #textBytes = 0;

  constructor({ function: name, type }: AggregateSpec) {
    super(CELLS, Number.NaN);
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
    const ranks = ranksOf(this.#ranksByValue ? input : order);
    if (isText(input)) return this.#addTexts(textOf(input), ranks, ids);
    const { values, offsets, remainders } = input as TimeColumn;
    for (let i = 0; i < ids.length; i++) {
      const at = CELLS * ids[i];
      if (Number.isNaN(values[i]) || !this.#wins(at, ranks, i)) continue;
      this.values[at] = values[i];
      this.values[at + 1] = offsets ? offsets[i] : Number.NaN;
      this.values[at + 3] = remainders ? remainders[i] : Number.NaN;
    }
  }

  override merge(state: EncodedColumn[], ids: Int32Array): void {
    this.add(state, ids);
  }

  override state(groups: number): EncodedColumn[] {
    const [values, remainders] = [this.#each(groups, 2), this.#each(groups, 4)];
    return [
      this.result(groups),
      { type: 'number', values, ...(remainders.some(Boolean) && { remainders }) },
    ];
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
    for (let group = 0; group < groups; group++) values[group] = this.values[CELLS * group + place];
    return values;
  }

  /** Says whether a row's value replaces the group's, and if so records its rank. */
  #wins(at: number, ranks: Ranks | undefined, row: number): boolean {
    const rank = ranks ? ranks.values[row] : 0;
    const rest = ranks?.remainders?.[row] || 0;
    const old = this.values[at + 2];
    const isEarlier = rank < old || (rank === old && rest < this.values[at + 4]);
    if (!Number.isNaN(this.values[at]) && isEarlier === this.#takesLast) return false;
    this.values[at + 2] = rank;
    this.values[at + 4] = rest;
    return true;
  }

  #addTexts({ codes, dictionary }: TextColumn, ranks: Ranks | undefined, ids: Int32Array): void {
    const read = entryReader(dictionary);
    for (let i = 0; i < ids.length; i++) {
      if (codes[i] < 0) continue;
      const old = this.#texts[ids[i]];
      const wins = this.#ranksByValue
        ? old === null || compareCodePoints(read(codes[i]), old) < 0 !== this.#takesLast
        : this.#wins(CELLS * ids[i], ranks, i);
      if (!wins) continue;
      const text = read(codes[i]);
      this.#textBytes += old === null ? 32 + 2 * text.length : 2 * (text.length - old.length);
      this.#texts[ids[i]] = text;
      this.values[CELLS * ids[i]] = 0;
    }
  }
}
