import { RddError } from '../../rdd/index.js';

/** Thrown when the data cannot be used as it is: a damaged file, a bad cell, too few rows. */
export class DataError extends RddError {
  override name = 'DataError';
}

/** Thrown when an option or argument is wrong, or names a column that does not exist. */
export class UsageError extends RddError {
  override name = 'UsageError';
}
