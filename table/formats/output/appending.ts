// Makes what is added to a folder or a file fit what is there already.
import { DataError, quoted, UsageError } from '../../../rdd/internal/common.js';
import {
  checkSameUnit,
  describeType,
  type Field,
  findColumn,
  type Schema,
} from '../../column/schema.js';
import type { Source } from '../../column/source.js';
import { isJson, isNumeric, leafPairs, type StoredType } from '../../column/stored-type.js';
import type { PartLayout } from './file-format.js';
import { folderKey } from './partition-folders.js';

/** Looks at a file or folder that exists. The readers lie above this folder, so the caller provides it. */
export type OpenFile = (
  path: string,
) => Promise<{ format(): Promise<string>; read(): Promise<Source> } | undefined>;

const ENDING = /\.(csv|jsonl|parquet)(\.\w+)?$/;

/** Whether a value would change, although its text fits both types. */
function changesMeaning([old, added]: StoredType[]): boolean {
  if (old.kind === 'timestamp' && added.kind === 'timestamp') return !old.zone && !!added.zone;
  // Bytes of a fixed length are hexadecimal text, and other bytes are not.
  return /^(binary,(bytes|uuid)|(bytes|uuid),binary)$/.test(`${old.kind},${added.kind}`);
}

const hasNoRows = (source: Source): Promise<boolean> =>
  source
    .scan({ columns: [], filters: [] })
    .filter(({ rows }) => rows > 0)
    .isEmpty();

/** Gives each column the type in which the folder stores it. A value that does not fit then fails the save. */
function withTypesOf(stored: Schema, { schema, keys }: PartLayout, path: string): Schema {
  return schema.map((field, c) => {
    const old = keys.includes(c) ? undefined : stored[findColumn(stored, field.name)];
    if (!old || old.stored?.kind === 'null') return field;
    const both = [old, field];
    checkSameUnit(both);
    const fits =
      field.stored?.kind === 'null' ||
      (old.type === field.type &&
        (field.type !== 'string' ||
          old.stored?.kind === 'string' ||
          isJson(old.stored) === isJson(field.stored))) ||
      both.every(({ type, stored }) => type === 'number' || isNumeric(stored)) ||
      both.every(({ type, stored }) => type === 'vector' || type === 'json' || isJson(stored));
    const clash = field.type !== 'time' && leafPairs(old.stored, field.stored).find(changesMeaning);
    if (fits && !clash) return { ...field, name: old.name, stored: old.stored };
    const [kept, given] = clash
      ? clash.map((leaf) => ('zone' in leaf ? `times in ${leaf.zone}` : leaf.kind))
      : [old.stored?.kind, describeType(field)];
    throw new DataError(
      `The column ${quoted(field.name)} holds ${given}, but ${path} stores it ` +
        `as ${kept}. Convert it with withColumn, or write to a new folder.`,
    );
  });
}

/** Refuses to mix formats or layouts in a folder with the files `existing`, and returns the schema to write. */
export async function schemaBeside(
  open: OpenFile,
  existing: string[],
  layout: PartLayout,
  folder: string,
): Promise<Schema> {
  const { schema, keys, format } = layout;
  const keysOf = (path: string): string[] =>
    path
      .split('/')
      .slice(0, -1)
      .flatMap((name) => /^([^=]+)=/.exec(name)?.[1] ?? []);
  const named = existing.filter((path) => ENDING.test(path));
  const sample = (named.length > 0 ? named : existing).reduce((a, b) =>
    keysOf(b).length >= keysOf(a).length ? b : a,
  );
  const ending = ENDING.exec(sample)?.[1] ?? (await (await open(sample))?.format());
  if (ending && ending !== format.extension)
    throw new UsageError(
      `${folder} holds ${ending} files. Write the same format, or to a new folder.`,
    );
  const found = keysOf(sample).slice(keysOf(`${folder}/`).length);
  const wanted = keys.map((key) => folderKey(schema[key].name));
  const isSame = found.join('/').toLowerCase() === wanted.join('/').toLowerCase();
  if (isSame && 'lines' in format) return schema;
  const old = await (await open(sample))?.read();
  if (!old) return schema;
  // A table without rows is saved as one file, whatever partitionBy says.
  if (isSame || (found.length === 0 && (await hasNoRows(old)))) {
    if ('lines' in format) return schema;
    const isTyped = ({ name }: Field, c: number): boolean =>
      keys.includes(c) ||
      (old.schema[findColumn(old.schema, name)]?.stored?.kind ?? 'null') !== 'null';
    // Only a column that the sample does not type is worth the footers of all other files.
    const all =
      schema.every(isTyped) || existing.length === 1
        ? undefined
        : await (await open(folder))?.read();
    return withTypesOf(all?.schema ?? old.schema, layout, folder);
  }
  const shown = (names: string[]): string => names.join(', ') || 'nothing';
  throw new UsageError(
    `${folder} is partitioned by ${shown(found)}, and these rows by ${shown(wanted)}. Give the same partitionBy.`,
  );
}
