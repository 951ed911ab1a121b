// Ranges and appends on this machine's disk, be it the driver's or a host's.
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { readRange } from '../../task/block.js';
import { explainFullDisk } from '../../task/full-disk.js';
import type { FileAppend, FileRange, FileStatus } from '../../wire/storage-messages.js';
import { parseUrl } from '../paths.js';
import { changedError, existsError, isHidden } from '../store.js';

/** Reads a range. It throws if the file has changed since it was listed. */
export function readLocalFile({ file, start, end }: FileRange): Buffer {
  const path = file.host ? parseUrl(file.path).path : file.path;
  const now = statSync(path, { throwIfNoEntry: false });
  if (now?.size !== file.size || now.mtimeMs !== file.modified)
    throw changedError(file.path, now ? 'changed' : 'vanished');
  return readRange(path, start, end - start);
}

/** Appends to a file. */
export function appendLocalFile({ path, offset, bytes }: FileAppend): void {
  explainFullDisk(dirname(path), 'Free some space, or save to another disk.', () => {
    const file = openSync(path, offset === 0 ? 'w' : 'r+');
    try {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(file, bytes, done, bytes.length - done, offset + done);
      }
    } finally {
      closeSync(file);
    }
  });
}

/** Throws unless `target` is missing or an empty folder. */
export function checkTargetIsFree(target: string): void {
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats && (!stats.isDirectory() || readdirSync(target).length > 0)) throw existsError(target);
}

/** Lists a folder as `SharedFolder.files` does. A link counts as a file, so its target is never removed. */
export function folderContent(folder: string): FileStatus[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return isHidden(entry.name) ? [] : folderContent(path);
    return entry.name.startsWith('.') ? [] : { path, size: 0, modified: 0 };
  });
}

/** Renames files, and creates the folders that they need. It may be repeated. */
export function moveFiles(moves: [from: string, to: string][]): void {
  for (const [from, to] of moves) {
    mkdirSync(dirname(to), { recursive: true });
    if (existsSync(from) || !existsSync(to)) renameSync(from, to);
  }
}

/** Creates an empty file, and its folder. */
export function touchFile(path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, '');
}

/** Removes files, and the folders below `root` that this leaves empty. */
export function pruneFiles({ root, paths }: { root: string; paths: string[] }): void {
  for (const path of paths) rmSync(path, { force: true });
  for (let folder of new Set(paths.map((path) => dirname(path)))) {
    for (; folder.length > root.length; folder = dirname(folder))
      if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  }
}
