// Programs spell one value in several ways, as in `month=01` and `month=1`. Rows that join others
// go to the folder that has their value, however it is spelled.
import { DataError } from '../../../rdd/internal/common.js';
import { parseBoolean } from '../../column/cell-text.js';
import { Decimal } from '../../column/decimal.js';
import type { Field } from '../../column/schema.js';
import { isNumeric } from '../../column/stored-type.js';
import { nanosIn } from '../../time/format.js';
import { parseTime } from '../../time/parse.js';
import { folderText } from '../scan/folders.js';
import type { PartLayout } from './file-format.js';
import { folderKey } from './partition-folders.js';

/** Returns a text that is the same for all names of one value of this column. */
function valueKey(name: string, { type, stored }: Field): string {
  const text = folderText(name);
  if (text === null) return 'missing';
  if ((type === 'number' || isNumeric(stored)) && /^[-+]?\d+(\.\d*)?(e[-+]?\d{1,3})?$/i.test(text))
    return Decimal.of(text).toString();
  const time = type === 'time' ? parseTime(text) : undefined;
  if (time) return `${time.wall - (time.offset || 0) * 60_000} ${nanosIn(text)}`;
  return String((type === 'boolean' ? parseBoolean(text) : undefined) ?? JSON.stringify(text));
}

/** Returns the `key=value` folders that hold some files, each as its names from the outermost. */
export function foldersOf(paths: string[], { schema, keys }: PartLayout): string[][] {
  const starts = keys.map((key) => `${folderKey(schema[key].name)}=`.toLowerCase());
  const folders = paths.map((path) => path.split('/').slice(-1 - keys.length, -1));
  return [...new Map(folders.map((names) => [names.join('/'), names])).values()].filter((names) =>
    starts.every((start, i) => names[i]?.toLowerCase().startsWith(start)),
  );
}

/** Lists the names that each value has below each parent, for `PartLayout.spellings`. */
export function spellingsOf(
  folders: string[][],
  { schema, keys }: PartLayout,
): Map<string, string[]> {
  const spellings = new Map<string, string[]>();
  for (const names of folders) {
    let parent = '';
    for (const [i, name] of names.entries()) {
      const place = parent + valueKey(name, schema[keys[i]]);
      spellings.set(place, [...new Set(spellings.get(place)).add(name)]);
      parent += `${name}/`;
    }
  }
  return spellings;
}

/** Returns a folder such as `year=2024/month=1/` as the existing folders spell it. */
export function respelled(folder: string, { schema, keys, spellings }: PartLayout): string {
  if (!spellings) return folder;
  return folder.split('/', keys.length).reduce((parent, name, i) => {
    const known = spellings.get(parent + valueKey(name, schema[keys[i]])) ?? [name];
    return `${parent}${known.includes(name) ? name : known[0]}/`;
  }, '');
}

/** Refuses to replace a folder while another one has rows of the same values, which would stay. */
export function checkReplaced(
  existing: string[][],
  written: string[][],
  { schema, keys }: PartLayout,
  emptyKeys: Set<number>,
  path: string,
): void {
  // Empty text is saved as missing, while other programs save it in a folder such as `k=`.
  const valuesOf = (names: string[]): string =>
    names
      .map((name, i) => valueKey(name, schema[keys[i]]))
      .map((value, i) => (value === '""' && emptyKeys.has(keys[i]) ? 'missing' : value))
      .join('/');
  const replaced = new Set(written.map((names) => names.join('/')));
  const byValues = new Map(written.map((names) => [valuesOf(names), names.join('/')]));
  for (const names of existing) {
    const twin = byValues.get(valuesOf(names));
    if (twin === undefined || replaced.has(names.join('/'))) continue;
    throw new DataError(
      `${path} has the folder ${names.join('/')}, whose old rows would stay beside the new ` +
        `ones in ${twin}. Move its files there, or write the whole table with the mode 'overwrite'.`,
    );
  }
}

/** Refuses to replace a partition that has folders in it, since a commit would leave their rows. */
export function checkNoSubfolders(
  paths: string[],
  written: string[][],
  layout: PartLayout,
  folder: string,
): void {
  const replaced = new Set(written.map((names) => names.join('/')));
  const depth = folder.replace(/\/$/, '').split('/').length;
  for (const path of paths) {
    const names = path.split('/').slice(depth);
    const partition = names.slice(0, layout.keys.length).join('/');
    if (names.length > layout.keys.length + 1 && replaced.has(partition)) {
      throw new DataError(
        `The rows of ${path} would stay beside the new ones in ${partition}. Move the file up ` +
          "into that folder, or write the whole table with the mode 'overwrite'.",
      );
    }
  }
}
