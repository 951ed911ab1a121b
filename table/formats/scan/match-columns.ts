import { DataError, quoted } from '../../../rdd/internal/common.js';
import { findColumn } from '../../column/schema.js';

import type { ReadSettings } from './options.js';

/** The names of one file's columns. */
interface FileColumns {
  path: string;
  names: string[];
}

/** How the columns of some files make those of a table. */
export interface MatchedColumns {
  names: string[];
  /** For each file, the position in it of each of the table's columns, or -1. */
  positions: number[][];
  /** For each file, the position in the table of each of its own columns. */
  columnIndices: number[][];
  /** For each column that some file lacks without leave, why it cannot be read. */
  refusals: (string | undefined)[];
}

/**
 * Matches columns by name, whatever their order and letter case. Without `mergeSchema` or `schema`, a
 * column that was added to some files fails only the actions that read it, and files that differ in
 * any other way are a DataError.
 */
export function matchColumns(
  files: FileColumns[],
  { mergeSchema, schema }: ReadSettings,
): MatchedColumns {
  const columns: { name: string; path: string }[] = [];
  const columnIndices = files.map(({ path, names }) => {
    const known = Object.freeze([...columns]);
    const exact = new Set(names);
    if (exact.size < names.length) {
      const twice = names.find((name, c) => names.indexOf(name) < c) ?? '';
      throw new DataError(
        `${path} has two columns named ${quoted(twice)}. Write it again with different names.`,
      );
    }
    const taken = new Set<number>();
    return names.map((name, c) => {
      const found = known[c]?.name === name ? c : findColumn(known, name);
      const isOthers =
        found < 0 ||
        taken.has(found) ||
        (known[found].name !== name && exact.has(known[found].name));
      const index = isOthers ? columns.push({ name, path }) - 1 : found;
      taken.add(index);
      return index;
    });
  });
  const positions = columnIndices.map((indices) => {
    const own = columns.map(() => -1);
    for (const [position, c] of indices.entries()) own[c] = position;
    return own;
  });
  const refusals = columns.map(({ name, path }, c) => {
    const lacking =
      mergeSchema || schema ? undefined : files[positions.findIndex((own) => own[c] < 0)];
    const problem =
      lacking === files[0]
        ? `${path} has the extra column ${quoted(name)}, unlike ${lacking.path}`
        : `${lacking?.path} lacks the column ${quoted(name)}, unlike ${path}`;
    return (
      lacking &&
      `${problem}. Files that are read together need the same columns, unless you give --merge-schema or --schema.`
    );
  });
  const refusal = refusals.find(Boolean);
  if (refusal && !positions.some((own) => !own.includes(-1))) throw new DataError(refusal);
  return { names: columns.map(({ name }) => name), positions, columnIndices, refusals };
}
