import { ColumnTag } from '../codec/column-writer.js';
import type { PairBatch } from '../task/batch-source.js';
import { GrowableColumn } from './growable-column.js';
import { RowStore } from './row-store.js';

/** Buffers the keys or the values of pairs, in the form that suits the first batch. */
export class PairSide {
  store: GrowableColumn | RowStore = new GrowableColumn();

  constructor(private readonly side: 'keys' | 'values') {}

  get length(): number {
    return this.store.length;
  }

  add(pairs: PairBatch): void {
    const column = pairs.columns?.[this.side === 'keys' ? 0 : 1];
    // Keys other than text are compared as values, so they must stay decoded.
    const mayPack = this.side === 'values' || column?.layout[0] === ColumnTag.text;
    if (column && mayPack && this.length === 0) this.store = RowStore.for(column) ?? this.store;
    if (column && this.store instanceof RowStore) this.store.appendEncoded(column);
    else this.store.append(pairs[this.side]);
  }

  size(): number {
    return this.store.size();
  }
}
