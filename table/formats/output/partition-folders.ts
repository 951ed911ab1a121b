// Divides a task's rows among `key=value` folders, which are named as Hive names them.

import { DataError } from '../../../rdd/internal/common.js';
import type { Block, Column, TimeColumn } from '../../column/block.js';
import { cellText } from '../../column/format-cell.js';
import { valuesPerRow } from '../../column/rows.js';
import type { Field, Schema } from '../../column/schema.js';
import { takeColumns, takeRows } from '../../exec/blocks.js';

const MISSING = '__HIVE_DEFAULT_PARTITION__';
/** Control characters, and those that a file system, a URL or a glob gives a meaning. */
const SPECIAL = /[^ -~\x80-\uffff]|["#%'*/:=?\\{}[\]^<>|+,]/g;
const MAX_NAME_BYTES = 255;
const MAX_FOLDERS = 10_000;
/** The values that a task holds back so that each folder gets few files. Eight characters count as one. */
const MAX_HELD_CELLS = 2 ** 23;
/** What each column of a held block costs besides its values, counted in values. */
const COLUMN_OVERHEAD = 32;

const escaped = (character: string): string =>
  `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;

function valueText(column: Column, row: number, { stored }: Field): string {
  const text = cellText(column, row, String, stored);
  // Spark refuses a folder whose value is empty, and writes this name for it too.
  if (text === null || text === '') return MISSING;
  // Readers take these two names for a missing value, unless they are escaped.
  if (text === MISSING || text.toUpperCase() === 'NULL') return escaped(text) + text.slice(1);
  return Buffer.from(text).toString().replace(SPECIAL, escaped);
}

/** Returns a column's name as the folders have it. Some readers skip a name that starts with . or _. */
export const folderKey = (name: string): string =>
  name.replace(SPECIAL, escaped).replace(/^[._]/, escaped);

/** Returns a function that names the folder of a row in one column. It formats each value once. */
function folderNamer(field: Field, column: Column): (row: number) => string {
  const key = folderKey(field.name);
  const { offsets, remainders } = column as TimeColumn;
  const known = new Map<unknown, string>();
  return (row) => {
    const value =
      offsets || remainders
        ? `${column.values[row]} ${offsets?.[row]} ${remainders?.[row]}`
        : column.values[row];
    let folder = known.get(value);
    if (folder !== undefined) return folder;
    folder = `${key}=${valueText(column, row, field)}/`;
    if (Buffer.byteLength(folder) > MAX_NAME_BYTES + 1) {
      throw new DataError(
        `The folder ${folder.slice(0, 40)}… would have a name of over ${MAX_NAME_BYTES} bytes. ` +
          'Partition by a column with short values.',
      );
    }
    known.set(value, folder);
    return folder;
  };
}

function rowsByFolder(block: Block, schema: Schema, keys: number[]): Map<string, number[]> {
  const namers = keys.map((key) => folderNamer(schema[key], block.columns[key]));
  const groups = new Map<string, number[]>();
  for (let row = 0; row < block.rows; row++) {
    let folder = '';
    for (const namer of namers) folder += namer(row);
    const rows = groups.get(folder);
    if (rows) rows.push(row);
    else groups.set(folder, [row]);
  }
  return groups;
}

/**
 * Yields the folder and the blocks of each file that a task writes, without the `keys` columns. A
 * folder comes more than once if the task has more rows than it can hold. Its rows stay in order.
 */
export function* filesByFolder(
  blocks: Iterable<Block>,
  schema: Schema,
  keys: number[],
): Generator<[folder: string, blocks: Block[]]> {
  const kept = [...schema.keys()].filter((index) => !keys.includes(index));
  const width = valuesPerRow(kept.map((index) => schema[index]));
  const held = new Map<string, { blocks: Block[]; cells: number }>();
  let heldCells = 0;
  for (const block of blocks) {
    const values = takeColumns(block, kept);
    const texts = values.columns.filter((column) => column.type === 'string');
    for (const [folder, rows] of rowsByFolder(block, schema, keys)) {
      const group = held.get(folder) ?? { blocks: [], cells: 0 };
      let cells = rows.length * width + kept.length * COLUMN_OVERHEAD;
      for (const { values } of texts)
        for (const row of rows) cells += (values[row]?.length ?? 0) >> 3;
      held.set(folder, group);
      group.blocks.push(rows.length === block.rows ? values : takeRows(values, rows));
      group.cells += cells;
      heldCells += cells;
    }
    if (held.size > MAX_FOLDERS) {
      throw new DataError(
        `partitionBy gives one task over ${MAX_FOLDERS} folders. Choose columns with fewer values.`,
      );
    }
    if (heldCells <= MAX_HELD_CELLS) continue;
    for (const [folder, group] of [...held].sort(([, a], [, b]) => b.cells - a.cells)) {
      if (heldCells <= MAX_HELD_CELLS / 2) break;
      heldCells -= group.cells;
      group.cells = 0;
      yield [folder, group.blocks.splice(0)];
    }
  }
  for (const [folder, group] of held) if (group.blocks.length > 0) yield [folder, group.blocks];
}
