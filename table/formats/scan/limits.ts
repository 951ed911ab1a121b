import { DataError } from '../../../rdd/internal/common.js';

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

/** A table is too sparse if it has more columns and cells than this, and a smaller share filled. */
const SPARSE = { columns: 1000, cells: 10_000_000, filled: 0.01 };

/** Throws if records share so few keys that their table would be huge and all but empty. */
export function checkDensity(rows: number, columns: number, values: number, path: string): void {
  const cells = rows * columns;
  if (columns <= SPARSE.columns || cells <= SPARSE.cells || values >= cells * SPARSE.filled) return;
  throw new DataError(
    `${path} is too sparse for a table: its ${rows} records have ${columns} different keys, but ` +
      `only ${Number((values / rows).toPrecision(2))} values each on average. Past ${SPARSE.columns} columns and ` +
      `${SPARSE.cells / 1e6} million cells, the limit is one cell filled in ${1 / SPARSE.filled}. ` +
      'If the keys are data, write them as values: {"name": …, "value": …}.',
  );
}
