import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readTable } from 'rdd-ts/mllib';
import { tempFolder } from '../support/folder.js';

/** Saves some content in a new folder, and returns its path. */
export function saved(t, content, name = 'data.csv') {
  const path = join(tempFolder(t), name);
  writeFileSync(path, content);
  return path;
}

/** Saves files, whose names may have folders, in a new folder, and returns its path. */
export function savedFolder(t, files) {
  const folder = tempFolder(t);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** Makes `count` lines. */
export const linesOf = (count, line) =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');

/** Reads a path to the end. */
export async function readAll(sc, path, options = {}) {
  const notes = [];
  const table = await readTable(sc, path, { ...options, onNote: (note) => notes.push(note) });
  const types = Object.fromEntries(table.schema.map(({ name, type }) => [name, type]));
  return { table, types, rows: await table.collect(), notes: notes.join('\n') };
}

export const utc = (text) => new Date(`${text}Z`);
