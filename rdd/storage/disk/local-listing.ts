import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { messageOf, RddError } from '../../errors.js';
import type { FileStatus } from '../../wire/storage-messages.js';
import { isCommitMarker } from '../commit-markers.js';
import { atAnyDepth } from '../paths.js';
import { isHidden, STARTED, SUCCESS, savedFoldersOf, unfinishedError } from '../store.js';

function checkFinished(folder: string): void {
  if (existsSync(join(folder, STARTED)) && !existsSync(join(folder, SUCCESS)))
    throw unfinishedError(folder);
}

function fileAt(path: string): FileStatus {
  const stats = statSync(path);
  if (!stats.isFile()) {
    throw new RddError(
      `${path} is not a regular file. Tasks read at any offset, so save it to a file first.`,
    );
  }
  accessSync(path, constants.R_OK);
  return { path, size: stats.size, modified: stats.mtimeMs };
}

function filesAt(path: string): FileStatus[] {
  if (!statSync(path).isDirectory()) return [fileAt(path)];
  checkFinished(path);
  const names = readdirSync(path).filter((name) => !isHidden(name) || isCommitMarker(name));
  return names
    .sort()
    .flatMap((name) => (isCommitMarker(name) ? markerAt(path, name) : filesAt(join(path, name))));
}

/** A marker is known by its name alone, and may be gone a moment later. */
const markerAt = (folder: string, name: string): FileStatus => ({
  path: join(folder, name),
  size: 0,
  modified: 0,
});

function markersIn(folder: string): FileStatus[] {
  try {
    return readdirSync(folder)
      .filter(isCommitMarker)
      .map((name) => markerAt(folder, name));
  } catch {
    // A folder above the wanted files need not be readable.
    return [];
  }
}

function pathsFor(pattern: string, cwd: string): string[] | undefined {
  const path = resolve(cwd, pattern);
  if (statSync(path, { throwIfNoEntry: false })) return [path];
  // It is loaded on first use, since few programs have a glob and all would wait for it.
  const { globSync, isDynamicPattern }: typeof import('tinyglobby') = createRequire(
    import.meta.url,
  )('tinyglobby');
  if (!isDynamicPattern(pattern)) return undefined;
  const options = { cwd, absolute: true, onlyFiles: false, expandDirectories: false };
  const glob = (text: string): string[] => globSync(text, options).map((match) => resolve(match));
  // Here `**.csv` has always meant `*.csv`, so it looks deeper only if that finds nothing.
  const shallow = glob(pattern);
  const deep = atAnyDepth(pattern);
  const matches = shallow.length > 0 || deep === pattern ? shallow : glob(deep);
  // A folder stands for its content, so what `**` found inside it would be read twice.
  const found = new Set(matches);
  const paths = matches.filter(
    (match) =>
      !found.has(resolve(match, '..')) &&
      !/\/_SUCCESS$|\._COPYING_$/.test(match) &&
      !isCommitMarker(match),
  );
  return paths.length > 0 ? paths.sort() : undefined;
}

/**
 * Lists the files on this machine's disk for a path, a folder or a glob, in name order. It returns
 * undefined if nothing matches.
 */
export function listLocalFiles(pattern: string, cwd: string): FileStatus[] | undefined {
  try {
    const paths = pathsFor(pattern, cwd);
    if (!paths) return undefined;
    const folders = [...new Set(paths.flatMap(savedFoldersOf))];
    for (const folder of folders) checkFinished(folder);
    // A file that is named in full is read whatever save it belongs to.
    const isNamed = paths[0] === resolve(cwd, pattern) && statSync(paths[0]).isFile();
    return [...(isNamed ? [] : folders.flatMap(markersIn)), ...paths.flatMap(filesAt)];
  } catch (error) {
    if (error instanceof RddError) throw error;
    // A long list of paths is too long to be one name.
    if ((error as NodeJS.ErrnoException).code === 'ENAMETOOLONG') return undefined;
    throw new RddError(
      `Cannot read ${pattern}: ${messageOf(error)}. Check the path and its permissions.`,
    );
  }
}
