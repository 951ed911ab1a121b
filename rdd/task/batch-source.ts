import type { EncodedColumn } from '../codec/encoded-pairs.js';

/** A batch of key-value pairs stored as two columns, which avoids allocating a tuple per record. */
export interface PairBatch {
  keys: ArrayLike<unknown>;
  values: ArrayLike<unknown>;
  /** The same two columns as they were read from a shuffle. Taking them spares the decoding. */
  columns?: [keys: EncodedColumn, values: EncodedColumn];
}

/**
 * A partition as a sequence of batches, which can be read only once. The reader may keep or change
 * a batch. Where one batch ends and the next starts must never affect a result.
 */
export interface BatchSource<T = unknown> extends Iterable<T[]> {
  /** Gives the same records as columns. Only sources for which that is cheaper have this method. */
  pairs?(): Iterable<PairBatch>;
  /** Says where a record that has been read came from, as in 'line 12 of a.txt'. It may be slow. */
  locate?: (index: number) => string;
}
