import { quoted } from '../display.js';
import { DataError } from '../errors.js';
import { findColumn } from '../schema.js';

/** The names of one file's columns. */
export interface Named {
  path: string;
  names: string[];
}

/** Where each of a file's columns is in the first file. Order and letter case may differ. */
export function matchColumns(first: Named, other: Named): number[] {
  const columns = first.names.map((name) => ({ name }));
  const places = other.names.map((name, c) =>
    first.names[c] === name ? c : findColumn(columns, name),
  );
  const taken = new Set(places);
  const extra = other.names.find((_, c) => places[c] < 0);
  const absent = first.names.find((_, c) => !taken.has(c));
  if (extra === undefined && absent === undefined && taken.size === places.length) return places;
  const problem =
    absent === undefined
      ? `has the extra column ${quoted(extra ?? other.names[places.length - 1])}`
      : `lacks the column ${quoted(absent)}`;
  throw new DataError(
    `${other.path} ${problem}, unlike ${first.path}. Files that are read together need the same columns.`,
  );
}
