// The first pass over a table: how many rows each partition has, which gives every row its id.
import type { RDD } from '../../rdd/index.js';
import { startsOf } from '../graph/ints.js';
import { noRows } from '../pipeline/columns.js';
import { DataError } from '../table/errors.js';
import type { Points } from './points.js';

const MOST_ROWS = 2 ** 31 - 2;

/** The least and greatest value of each dimension. */
export interface Extent {
  low: Float64Array;
  high: Float64Array;
}

export function emptyExtent(dims: number): Extent {
  return {
    low: new Float64Array(dims).fill(Infinity),
    high: new Float64Array(dims).fill(-Infinity),
  };
}

/** Widens an extent to hold these vectors. */
export function widen(extent: Extent, values: Float64Array): Extent {
  const { low, high } = extent;
  for (let at = 0; at < values.length; ) {
    for (let j = 0; j < low.length; j++, at++) {
      if (values[at] < low[j]) low[j] = values[at];
      if (values[at] > high[j]) high[j] = values[at];
    }
  }
  return extent;
}

/** The id of each partition's first row, and then the number of rows. */
export function firstIds(estimator: string, counts: number[]): Int32Array {
  const rows = counts.reduce((a, b) => a + b, 0);
  if (rows === 0) throw noRows(estimator);
  if (rows > MOST_ROWS) {
    throw new DataError(
      `${estimator} takes up to ${MOST_ROWS} rows, and got ${rows}. Sample them.`,
    );
  }
  return startsOf(counts);
}

export function* withIds(
  blocks: Iterable<Float64Array>,
  dims: number,
  first: number,
  end: number,
): Generator<Points> {
  let next = first;
  for (const values of blocks) {
    const ids = new Int32Array(values.length / dims);
    for (let i = 0; i < ids.length; i++) ids[i] = next++;
    if (ids.length > 0) yield { ids, values };
  }
  if (next !== end) {
    throw new DataError(
      'The table gave other rows when it was read again. Cache it or save it first.',
    );
  }
}

export function numberPoints(
  blocks: RDD<Float64Array>,
  dims: number,
  firsts: Int32Array,
): RDD<Points> {
  return blocks.mapPartitionsWithIndex((p, own) => withIds(own, dims, firsts[p], firsts[p + 1]));
}
