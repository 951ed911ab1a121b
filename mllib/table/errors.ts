import { RddError } from '../../rdd/index.js';

/** The data cannot be used as it is: a damaged file, a bad cell, too few rows. */
export class DataError extends RddError {
  override name = 'DataError';
}

/** An option or argument is wrong, or names a column that does not exist. */
export class UsageError extends RddError {
  override name = 'UsageError';
}
