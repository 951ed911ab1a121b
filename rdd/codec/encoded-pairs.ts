import { readColumn } from './column-reader.js';
import { ColumnTag } from './column-writer.js';
import { Reviver } from './revive.js';
import type { ValueTree } from './tree.js';

/** A column of a batch that has not been decoded. */
export interface EncodedColumn {
  reviver: Reviver;
  layout: ValueTree[];
  count: number;
}

/**
 * A batch of pairs whose two columns are decoded when first read. A column of numbers may be a typed
 * view of the bytes.
 */
export class EncodedPairs {
  /** The keys and the values. They are absent if the pairs were not written as columns. */
  readonly columns: [EncodedColumn, EncodedColumn] | undefined;
  readonly #decoded: ArrayLike<unknown>[] = [];

  constructor(bytes: Uint8Array) {
    const reviver = new Reviver(bytes);
    const [count, layout] = reviver.root as [number, ValueTree[]];
    if (layout[0] === ColumnTag.tuple && layout.length > 2) {
      const column = (at: number): EncodedColumn => ({
        reviver,
        layout: layout[at] as ValueTree[],
        count,
      });
      this.columns = [column(1), column(2)];
    } else {
      const pairs = readColumn(reviver, layout, count) as unknown[][];
      this.#decoded = [pairs.map((pair) => pair[0]), pairs.map((pair) => pair[1])];
    }
  }

  get keys(): ArrayLike<unknown> {
    return this.#side(0);
  }

  get values(): ArrayLike<unknown> {
    return this.#side(1);
  }

  #side(side: 0 | 1): ArrayLike<unknown> {
    if (this.columns && !this.#decoded[side]) {
      const { reviver, layout, count } = this.columns[side];
      this.#decoded[side] = readColumn(reviver, layout, count);
    }
    return this.#decoded[side];
  }
}
