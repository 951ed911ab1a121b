import type { OperatorContext } from '../../rdd/internal/operators.js';
import type { EncodedColumn } from '../column/encoded.js';
import { Count, valuesOf } from './accumulate-numbers.js';
import { takeWhere } from './blocks.js';
import type { Spills } from './memory.js';
import { Sorter } from './sort.js';
import { ascending, compareRows, isMissingAt, type SortColumn, sortColumns } from './sort-order.js';

/**
 * `median` and `countDistinct` need all of a group's values. They sort them with their group's id,
 * on disk if need be, so that one huge group cannot exhaust the memory.
 */
export class SortedValues extends Count {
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
    this.#sorter.add(takeWhere(block, (row) => !isMissingAt(column, row)));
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
