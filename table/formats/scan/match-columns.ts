import { DataError, quoted } from '../../../rdd/internal/common.js';
import { type Field, findColumn } from '../../column/schema.js';

import type { FolderColumn } from './folders.js';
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
  /** For each column that some file lacks although no option allows that, why it cannot be read. */
  refusals: (string | undefined)[];
}

const fieldsInPaths = (folders: FolderColumn[]): Field[] =>
  folders.filter(({ values }) => values.length > 0).map(({ field }) => field);

/** Returns the names in `schema` that the paths do not give, and so the files should. */
function namesInFiles(schema: ReadSettings['schema'], folders: FolderColumn[]): string[] {
  const given = fieldsInPaths(folders);
  return Object.keys(schema ?? {}).filter((name) => findColumn(given, name) < 0);
}

/**
 * For each file of JSON, returns the keys that stand for a name in `schema` in another spelling, with
 * that name. A file thus reads the same whichever files are beside it.
 */
export function respelledKeys(
  keysByFile: Set<string>[],
  {
    settings,
    files,
    folders,
    note,
  }: {
    settings: ReadSettings;
    files: { path: string }[];
    folders: FolderColumn[];
    note(text: string): void;
  },
): Map<string, string>[] {
  if (!settings.schema) return [];
  const wanted = Object.freeze(Object.keys(settings.schema).map((name) => ({ name })));
  const all = new Set(keysByFile.flatMap((keys) => [...keys]));
  const names = new Map([...all].map((key) => [key, wanted[findColumn(wanted, key)]?.name]));
  const expectsKeys = namesInFiles(settings.schema, folders).length > 0;
  return keysByFile.map((keys, file) => {
    const { path } = files[file];
    const found = [...keys].filter((key) => names.get(key) !== undefined);
    if (expectsKeys && keys.size > 0 && found.length === 0)
      note(`${path} has none of the keys in --schema, so its rows have no values.`);
    const renames = new Map<string, string>();
    for (const key of found) {
      const name = names.get(key) as string;
      if (name === key) continue;
      const other = found.find((own) => own !== key && names.get(own) === name);
      if (other === undefined) renames.set(key, name);
      else
        note(
          `${path} has both ${quoted(other)} and ${quoted(key)}, so ${quoted(key)} ` +
            `was not read as ${quoted(name)}. Name it in --schema to read it.`,
        );
    }
    return renames;
  });
}

/**
 * Finds the files of JSON that lack a key which their `key=value` folder gives. Any other key that a
 * file lacks is just missing in its rows.
 */
export function matchFolderKeys(
  names: string[],
  keysByFile: Set<string>[],
  renames: Map<string, string>[],
  { files, folders }: { files: { path: string }[]; folders: FolderColumn[] },
): Pick<MatchedColumns, 'positions' | 'refusals'> | undefined {
  const given = fieldsInPaths(folders);
  const isGiven = names.map((name) => findColumn(given, name) >= 0);
  if (!isGiven.includes(true)) return undefined;
  const positions = keysByFile.map((keys, file) => {
    const own = new Set([...keys].map((key) => renames[file]?.get(key) ?? key));
    return names.map((name, c) => (isGiven[c] && own.size > 0 && !own.has(name) ? -1 : c));
  });
  const refusals = names.map((name, c) => {
    const lacking = files[positions.findIndex((own) => own[c] < 0)];
    return (
      lacking &&
      `${lacking.path} has ${quoted(name)} only in its path, and other files hold it as another type. Choose one with --types.`
    );
  });
  return { positions, refusals };
}

/**
 * Matches columns by name, whatever their order and letter case. Without `mergeSchema` or `schema`, a
 * column that was added to some files fails only the actions that read it, and files that differ in
 * any other way are a DataError. So is a file that has no column of `schema`.
 */
export function matchColumns(
  files: FileColumns[],
  { mergeSchema, schema }: ReadSettings,
  folders: FolderColumn[] = [],
): MatchedColumns {
  const wanted = namesInFiles(schema, folders);
  for (const { path, names } of wanted.length > 0 ? files : []) {
    const own = names.map((name) => ({ name }));
    if (wanted.some((name) => findColumn(own, name) >= 0)) continue;
    throw new DataError(
      `${path} has none of the columns in --schema: it begins with ` +
        `${quoted(names[0] ?? '')}, and the schema with ${quoted(wanted[0])}. ` +
        'Give the file a header with those names, leave it out, or name one of its columns.',
    );
  }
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
