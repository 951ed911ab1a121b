import { DataError } from '../../../core/errors.js';

/** The longest line, or row with quoted line breaks, in bytes. */
export const MAX_LINE_BYTES = 16 * 2 ** 20;

/** The most columns of a file. */
export const MAX_COLUMNS = 20_000;

/** The most features of a LIBSVM file, whose rows become dense vectors. */
export const MAX_FEATURES = 100_000;

/** A class of its own, so that delimiter detection can tell it from a quoting error. */
export class TooManyColumnsError extends DataError {}

/** Throws if a file has more than `MAX_COLUMNS` columns. */
export function checkColumnCount(count: number, path: string): void {
  if (count <= MAX_COLUMNS) return;
  throw new TooManyColumnsError(
    `${path} has more than ${MAX_COLUMNS} columns, which is the limit. ` +
      'If its rows and columns are swapped, transpose it; otherwise leave some columns out.',
  );
}
