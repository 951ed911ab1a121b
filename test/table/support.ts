import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTable } from 'rdd-ts/mllib';
import { tempFolder } from '../support/folder.js';

/** Saves some content in a new folder, and returns its path. */
export function saved(t, content, name = 'data.csv') {
  const path = join(tempFolder(t), name);
  writeFileSync(path, content);
  return path;
}

/** Reads a path to the end. */
export async function readAll(sc, path, options = {}) {
  const notes = [];
  const table = await readTable(sc, path, { ...options, onNote: (note) => notes.push(note) });
  const types = Object.fromEntries(table.schema.map(({ name, type }) => [name, type]));
  return { table, types, rows: await table.collect(), notes: notes.join('\n') };
}

export const utc = (text) => new Date(`${text}Z`);
