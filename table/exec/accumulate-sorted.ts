import type { OperatorContext } from '../../rdd/internal/operators.js';
import { type Column, instantAt } from '../column/block.js';
import { decodeColumn, type EncodedColumn, encodeText } from '../column/encoded.js';
import { cellText, jsonNumber } from '../column/format-cell.js';
import { withNanos } from '../time/format.js';
import { Count, valuesOf } from './accumulate-numbers.js';
import type { AggregateSpec } from './accumulator.js';
import { takeWhere } from './blocks.js';
import { remaindersOf } from './columns.js';
import type { Spills } from './memory.js';
import { Sorter } from './sort.js';
import {
  ascending,
  compareRows,
  isMissingAt,
  type SortColumn,
  type SortKey,
  sortColumns,
} from './sort-order.js';

/**
 * `quantile`, `list` and `countDistinct` need all of a group's values. They sort them with their
 * group's id, on disk if need be, so that one huge group cannot exhaust the memory.
 */
export class SortedValues extends Count {
  readonly #sorter: Sorter;
  readonly #spec: AggregateSpec;
  /** The group's id, the value, and if it is needed the value's remainder. */
  readonly #keys: SortKey[];

  constructor(spec: AggregateSpec, { memoryLimit }: Spills, context: OperatorContext) {
    super();
    this.#spec = spec;
    const isExact = spec.function === 'countDistinct' && spec.hasRemainders;
    this.#keys = ascending(spec.function === 'list' ? [0] : isExact ? [0, 1, 2] : [0, 1]);
    this.#sorter = new Sorter({ keys: this.#keys, memoryLimit }, context);
  }

  override add(inputs: EncodedColumn[], ids: Int32Array): void {
    super.add(inputs, ids);
    const values = new Float64Array(ids);
    const columns: EncodedColumn[] = [{ type: 'number', values }, inputs[0]];
    if (this.#keys.length > 2) columns.push(remaindersOf(inputs[0]));
    const block = { rows: ids.length, columns };
    const [column] = sortColumns(block, ascending([1]));
    this.#sorter.add(takeWhere(block, (row) => !isMissingAt(column, row)));
  }

  override result(groups: number): EncodedColumn {
    const { function: name, probability = 0.5 } = this.#spec;
    if (name === 'list') return this.#lists(groups);
    const values =
      name === 'countDistinct' ? this.#distinct(groups) : this.#quantiles(groups, probability);
    return { type: 'number', values };
  }

  /** Interpolates between the two nearest values. */
  #quantiles(groups: number, probability: number): Float64Array {
    const quantiles = new Float64Array(groups).fill(Number.NaN);
    let seen = 0;
    for (const { rows, columns } of this.#sorter.sorted()) {
      const [ids, values] = columns.map(valuesOf);
      for (let i = 0; i < rows; i++) {
        const group = ids[i];
        const count = this.values[group];
        const rank = probability * (count - 1);
        if (seen === Math.floor(rank)) quantiles[group] = values[i];
        else if (seen === Math.ceil(rank) && values[i] !== quantiles[group])
          quantiles[group] = quantiles[group] * (seen - rank) + values[i] * (rank - seen + 1);
        if (++seen === count) seen = 0;
      }
    }
    return quantiles;
  }

  #lists(groups: number): EncodedColumn {
    const texts = new Array<string>(groups).fill('');
    for (const { rows, columns } of this.#sorter.sorted()) {
      const [ids, cells] = [valuesOf(columns[0]), decodeColumn(columns[1])];
      for (let i = 0; i < rows; i++) texts[ids[i]] += `,${this.#itemText(cells, i)}`;
    }
    return encodeText(texts.map((text) => `[${text.slice(1)}]`));
  }

  #itemText(cells: Column, row: number): string | null {
    if (cells.type === 'time') {
      const iso = new Date(instantAt(cells, row)).toISOString();
      return `"${withNanos(iso, cells.remainders?.[row] || 0)}"`;
    }
    const text = cellText(cells, row, jsonNumber);
    return cells.type === 'string' && !this.#spec.isJson ? JSON.stringify(text) : text;
  }

  #distinct(groups: number): Float64Array {
    const counts = new Float64Array(groups);
    let before: SortColumn[] | undefined;
    let beforeRow = 0;
    for (const block of this.#sorter.sorted()) {
      const columns = sortColumns(block, this.#keys);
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
