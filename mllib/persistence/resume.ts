// How long work on a context with the `resume` option is kept for a rerun.
import type { RDD } from '../../rdd/index.js';
import { isResuming } from '../../rdd/internal/index.js';

export { isResuming, remember } from '../../rdd/internal/index.js';

/** With `resume`, keeps each partition once it is computed. Its records must be plain data. */
export function resumable<Record>(rdd: RDD<Record>): RDD<Record> {
  return isResuming(rdd.context) ? rdd.checkpoint() : rdd;
}
