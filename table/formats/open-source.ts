// From the files that a path lists to the source of a table: archives, format, folders and reader.
import type { Context, InputFile } from '../../rdd/index.js';
import { DataError, UsageError } from '../../rdd/internal/common.js';
import { CellChanges } from '../column/cell-changes.js';
import { columnIndex, declaredField, findColumn } from '../column/schema.js';
import { type OpenedArchive, openArchive } from './archives.js';
import { commonFormat, detectFileFormat, type FileFormat } from './detect-format.js';
import type { OpenFile } from './output/appending.js';
import { READERS } from './readers.js';
import { type FolderColumn, folderColumn, folderKeys } from './scan/folders.js';
import type { Format, ReadSettings } from './scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan } from './scan/scan.js';

/**
 * At most this much text is searched for further tables, so that opening a large input stays quick.
 */
const SEARCHED_BYTES = 2 ** 25;
const MIN_SEARCHED_BYTES_PER_FILE = 2 ** 18;

/** Opens a file if it is an archive, and detects the format of its first and last member. */
export function inspectFile(
  file: InputFile,
  settings: ReadSettings,
): OpenedArchive & { formats: FileFormat[] } {
  const opened = openArchive(file, settings.table);
  const ends = new Set([opened.files[0], opened.files[opened.files.length - 1]]);
  const formats = [...ends].map((end) => ({
    path: end.path,
    format: settings.format ?? detectFileFormat(end, settings),
  }));
  return { ...opened, formats };
}

function checkChoices(format: Format, { sheet, table }: ReadSettings, path: string): void {
  if (sheet !== undefined && format !== 'xlsx')
    throw new UsageError(`${path} is ${format}, which has no sheets. Leave out --sheet.`);
  if (table !== undefined && table !== 1 && !['csv', 'xlsx', 'json'].includes(format))
    throw new UsageError(`${path} is ${format}, which holds one table. Leave out --table.`);
}

/** Makes the columns that do not come from the files' content: keys, declared columns and the path. */
function pathColumns(
  paths: string[],
  pattern: string,
  settings: ReadSettings,
  changes: CellChanges,
): FolderColumn[] {
  const { schema, types, format, mergeSchema, fileColumn } = settings;
  const keys = folderKeys(paths, pattern);
  // A key of JSON may be absent today. Elsewhere, an unknown name in `types` is a mistake.
  const optional =
    schema ??
    (typeof types === 'object' && (mergeSchema || format?.startsWith('json')) ? types : {});
  const absent = Object.entries(optional).filter(([name]) => findColumn(keys, name) < 0);
  return [
    ...keys.map((key) => folderColumn(key, paths, settings, changes)),
    ...absent.map(([name, type]) => ({ field: declaredField(name, type), values: [] })),
    ...(fileColumn === undefined
      ? []
      : [folderColumn({ name: fileColumn, texts: paths }, paths, { types: 'string' }, changes)]),
  ];
}

/** Refuses names in the options that do not fit the columns that were found. */
function checkNames(
  { schema }: Scan,
  folders: FolderColumn[],
  { types, fileColumn }: ReadSettings,
): void {
  if (typeof types === 'object') for (const name of Object.keys(types)) columnIndex(schema, name);
  if (fileColumn === undefined || schema.at(-1) === folders.at(-1)?.field) return;
  throw new UsageError(
    `The files have a column "${fileColumn}" already. Give fileColumn another name.`,
  );
}

/**
 * Opens the files that `pattern` lists. Of those that are not named as archives, only the first and
 * the last are examined for their format.
 */
export async function openSource(
  given: Omit<ReadContext, 'files' | 'folders'>,
  listed: InputFile[],
  pattern: string,
): Promise<Scan> {
  const { settings: options, note } = given;
  const examined = listed.filter(
    ({ path }, i) => i === 0 || i === listed.length - 1 || /\.zip$/i.test(path),
  );
  const found = await mapOnWorkers({ ...given, files: listed, folders: [] }, examined, (file) =>
    inspectFile(file, options),
  );
  for (const text of found.flatMap(({ notes }) => notes)) note(text);
  const members = new Map(examined.map((file, i) => [file, found[i].files]));
  const files = listed.flatMap((file) => members.get(file) ?? file);
  const format = commonFormat(found.flatMap(({ formats }) => formats));
  const settings: ReadSettings = {
    ...options,
    format,
    table: found.some(({ usedTable }) => usedTable) ? undefined : options.table,
    searchedBytes: Math.max(MIN_SEARCHED_BYTES_PER_FILE, Math.floor(SEARCHED_BYTES / files.length)),
  };
  checkChoices(format, settings, files[0].path);
  const paths = files.map(({ path }) => path);
  const changes = new CellChanges([], (topic, text) => note(text, topic));
  const folders = pathColumns(paths, pattern, settings, changes);
  const source = await READERS[format]({ ...given, files, folders, settings });
  checkNames(source, folders, settings);
  return { label: `${format} ${pattern}`, ...source };
}

/** Opens a file or folder as it is written, for a save that must fit it. One without bytes gives undefined. */
export async function openFile(sc: Context, path: string): ReturnType<OpenFile> {
  const files = (await sc.files(path)).filter(({ size }) => size > 0);
  if (files.length === 0) return undefined;
  const given = { sc, settings: { strict: true, mergeSchema: true }, note: () => {} };
  const namesAs = (format: Format): Promise<string | undefined> =>
    openSource({ ...given, settings: { ...given.settings, format } }, files, path).then(
      ({ schema }) => JSON.stringify(schema.map(({ name }) => name)),
      (error) => (error instanceof DataError ? undefined : Promise.reject(error)),
    );
  return {
    async format() {
      const [found] = await mapOnWorkers({ ...given, files, folders: [] }, files, (file) =>
        detectFileFormat(file, {}),
      );
      if (found !== 'json') return found;
      // A part of JSON Lines that has one row looks like a document, but gives the same columns as both.
      const names = await namesAs('jsonl');
      return names !== undefined && names === (await namesAs('json')) ? 'jsonl' : 'json';
    },
    read: () => openSource(given, files, path),
  };
}
