import { DataError, quoted } from '../../../rdd/internal/common.js';
import { findColumn } from '../../column/schema.js';

/** The names of one file's columns. */
interface FileColumns {
  path: string;
  names: string[];
}

/**
 * Returns the position in `first` of each column of `other`. Order and letter case may differ, but
 * an extra or absent column is a DataError.
 */
export function matchColumns(first: FileColumns, other: FileColumns): number[] {
  const columns = first.names.map((name) => ({ name }));
  const columnIndices = other.names.map((name, c) =>
    first.names[c] === name ? c : findColumn(columns, name),
  );
  const taken = new Set(columnIndices);
  const extra = other.names.find((_, c) => columnIndices[c] < 0);
  const absent = first.names.find((_, c) => !taken.has(c));
  if (extra === undefined && absent === undefined && taken.size === columnIndices.length)
    return columnIndices;
  const problem =
    absent === undefined
      ? `has the extra column ${quoted(extra ?? other.names[columnIndices.length - 1])}`
      : `lacks the column ${quoted(absent)}`;
  throw new DataError(
    `${other.path} ${problem}, unlike ${first.path}. Files that are read together need the same columns.`,
  );
}

/** The inverse of `matchColumns`: the position in `other` of each column of `first`. */
export function columnPositions(first: FileColumns, other: FileColumns): number[] {
  const positions: number[] = [];
  for (const [c, index] of matchColumns(first, other).entries()) positions[index] = c;
  return positions;
}
