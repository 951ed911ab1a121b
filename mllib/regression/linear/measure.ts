import { noRows, notFinite, type Place } from '../../pipeline/columns.js';
import { DataError } from '../../table/errors.js';
import type { Table } from '../../table/table.js';
import { examplesOf } from '../examples.js';
import { addBlock, type Moments, meanProduct, mergeMoments, noMoments } from './moments.js';

/** The matrix is dense: at this width it takes 32 MB in each task. */
const MOST_COLUMNS = 2048;

/** The moments of a table in one pass. It refuses an empty table and values that are not finite. */
export async function measureMoments(
  estimator: string,
  table: Table,
  features: Place,
  labels: Place,
): Promise<Moments> {
  const size = features.width + labels.width;
  if (size > MOST_COLUMNS) {
    throw new DataError(
      `${estimator} takes at most ${MOST_COLUMNS} features and targets, and got ${size}. ` +
        'Select fewer features.',
    );
  }
  const moments = await examplesOf(table, features, labels).treeAggregate(
    noMoments(0),
    addBlock,
    mergeMoments,
  );
  if (moments.count === 0) throw noRows(estimator);
  // A value that is not finite spreads to its column's sums, so the pass itself checks nothing.
  for (let i = 0; i < size; i++) {
    const { name } = i < features.width ? features : labels;
    if (!Number.isFinite(moments.mean[i])) throw notFinite(name);
    if (!Number.isFinite(meanProduct(moments, i, i))) {
      throw new DataError(`The squares of the column "${name}" overflow. Use a larger unit.`);
    }
  }
  return moments;
}
