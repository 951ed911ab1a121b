// Makes what is added to a folder or a file fit what is there already.
import { DataError, quoted, UsageError } from '../../../rdd/internal/common.js';
import { checkSameUnit, describeType, findColumn, type Schema } from '../../column/schema.js';
import type { Source } from '../../column/source.js';
import { isJson, isNumeric, leafPairs } from '../../column/stored-type.js';
import type { PartLayout } from './file-format.js';
import { folderKey } from './partition-folders.js';

/** Looks at a file that a folder holds. The readers lie above this folder, so the caller provides it. */
export type OpenFile = (
  path: string,
) => Promise<{ format(): Promise<string>; read(): Promise<Source> } | undefined>;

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
    // Bytes of a fixed length are hexadecimal text, and other bytes are not.
    const mixesBytes = leafPairs(old.stored, field.stored).some((pair) =>
      /^(binary,(bytes|uuid)|(bytes|uuid),binary)$/.test(pair.map(({ kind }) => kind).join()),
    );
    if (fits && !mixesBytes) return { ...field, name: old.name, stored: old.stored };
    throw new DataError(
      `The column ${quoted(field.name)} holds ${describeType(field)}, but ${path} stores it ` +
        `as ${old.stored?.kind}. Convert it with withColumn, or write to a new folder.`,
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
  const sample = existing.reduce((a, b) => (keysOf(b).length >= keysOf(a).length ? b : a));
  const ending =
    /\.(csv|jsonl|parquet)(\.\w+)?$/.exec(sample)?.[1] ?? (await (await open(sample))?.format());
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
  if (isSame || (found.length === 0 && (await hasNoRows(old))))
    return 'lines' in format ? schema : withTypesOf(old.schema, layout, folder);
  const shown = (names: string[]): string => names.join(', ') || 'nothing';
  throw new UsageError(
    `${folder} is partitioned by ${shown(found)}, and these rows by ${shown(wanted)}. Give the same partitionBy.`,
  );
}
