// Gives every row of a table an id, from the number of rows in each partition, as zipWithIndex
// does.
import type { RDD } from '../../rdd/index.js';
import { DataError, prefixSums } from '../../rdd/internal/common.js';
import { noRows } from '../core/numeric-columns.js';
import type { PointSet, Points } from './points.js';

const MAX_ROWS = 2 ** 31 - 2;

/**
 * Returns the id of each partition's first row, and then the number of rows. It refuses a table
 * that is empty or whose ids would not fit in 32 bits.
 */
export function firstRowIdsOf(estimator: string, counts: number[]): Int32Array {
  const rows = counts.reduce((a, b) => a + b, 0);
  if (rows === 0) throw noRows(estimator);
  if (rows > MAX_ROWS) {
    throw new DataError(`${estimator} takes up to ${MAX_ROWS} rows, and got ${rows}. Sample them.`);
  }
  return prefixSums(counts);
}

/** Numbers one partition's vectors from `first`, and throws unless they stop at `end`. */
export function* assignRowIds(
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

/** Pairs each vector with its row id. `firstRowIds` is the result of `firstRowIdsOf`. */
export function zipWithRowIds(
  blocks: RDD<Float64Array>,
  dims: number,
  firstRowIds: Int32Array,
): PointSet {
  const points = blocks.mapPartitionsWithIndex((p, own) =>
    assignRowIds(own, dims, firstRowIds[p], firstRowIds[p + 1]),
  );
  return { blocks: points, count: firstRowIds[firstRowIds.length - 1], dims };
}
