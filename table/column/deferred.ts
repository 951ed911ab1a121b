// Late materialisation: a reader may hand on columns that it has not decoded yet. Filters and joins
// then narrow a list of row numbers, and only the rows that survive are decoded.
import type { Block } from './block.js';
import type { EncodedBlock, EncodedColumn } from './encoded.js';

/** A column that is decoded when something first reads it. */
export interface DeferredColumn {
  type: 'deferred';
  /**
   * Decodes some rows, in ascending order and perhaps repeated, or else all. With `isBorrowed`, the
   * result may be overwritten by the next such call for this column, in any block.
   */
  read(rows: Int32Array | undefined, isBorrowed?: boolean): EncodedColumn;
  rows: Int32Array | undefined;
  decoded?: EncodedColumn;
}

/**
 * A block with deferred columns, which cannot be serialised. A plain object with its own getter
 * could be, but V8 would then keep its columns alive until the next full garbage collection.
 */
class DeferredBlock implements EncodedBlock {
  constructor(
    readonly rows: number,
    readonly cells: (EncodedColumn | DeferredColumn)[],
  ) {}

  get columns(): EncodedColumn[] {
    return this.cells.map((own) => {
      if (!isDeferred(own)) return own;
      own.decoded ??= own.read(own.rows);
      return own.decoded;
    });
  }
}

/** Returns a block's columns, and decodes none. */
export function cellsOf<Of>(block: Block<Of>): (Of | DeferredColumn)[] {
  if (!(block instanceof DeferredBlock)) return block.columns;
  return block.cells.map((own) => (isDeferred(own) && own.decoded) || own) as Of[];
}

/** Whether one of the results of `cellsOf` is yet to be decoded. */
export const isDeferred = (cells: unknown): cells is DeferredColumn =>
  (cells as DeferredColumn | undefined)?.type === 'deferred';

/** Makes a block, whose deferred columns are all decoded as soon as anything reads its `columns`. */
export function blockOf<Of = EncodedColumn>(
  rows: number,
  cells: (Of | DeferredColumn)[],
): Block<Of> {
  if (!cells.some(isDeferred)) return { rows, columns: cells as Of[] };
  return new DeferredBlock(rows, cells as DeferredColumn[]) as Block<unknown> as Block<Of>;
}
