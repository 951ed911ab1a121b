import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { globSync, isDynamicPattern } from 'tinyglobby';
import { messageOf, RddError } from '../errors.js';
import { servedPaths } from './driver-files.js';
import { InputFile } from './input-file.js';

/** Markers such as _SUCCESS, and hidden files, are not data. */
const isHidden = (name: string): boolean => /^[._]/.test(name);

function fileAt(path: string): InputFile {
  const stats = statSync(path);
  if (!stats.isFile()) {
    throw new RddError(
      `${path} is not a regular file. Tasks read at any offset, so save it to a file first.`,
    );
  }
  accessSync(path, constants.R_OK);
  servedPaths.files.add(path);
  return new InputFile({ path, size: stats.size, modified: stats.mtimeMs });
}

function filesAt(path: string): InputFile[] {
  if (!statSync(path).isDirectory()) return [fileAt(path)];
  const names = readdirSync(path).filter((name) => !isHidden(name));
  return names.sort().flatMap((name) => filesAt(join(path, name)));
}

function pathsFor(pattern: string, cwd: string): string[] {
  const path = resolve(cwd, pattern);
  if (statSync(path, { throwIfNoEntry: false })) return [path];
  if (pattern.includes(',') && !pattern.includes('{')) {
    return pattern.split(',').flatMap((part) => pathsFor(part, cwd));
  }
  const options = { cwd, absolute: true, onlyFiles: false, expandDirectories: false };
  const matches = isDynamicPattern(pattern)
    ? globSync(pattern, options).map((match) => resolve(match))
    : [];
  // A folder stands for its content, so what `**` found inside it would be read twice.
  const found = new Set(matches);
  const paths = matches.filter(
    (match) => !found.has(resolve(match, '..')) && !match.endsWith('/_SUCCESS'),
  );
  if (paths.length > 0) return paths.sort();
  throw new RddError(`No file matches ${pattern} (looked from ${cwd}). Check the path.`);
}

/**
 * Lists the files for a path, a folder, a glob, or several of them joined by commas, each in name
 * order. From then on the driver serves these files to its workers.
 */
export function listFiles(pattern: string, cwd = process.cwd()): InputFile[] {
  if (typeof pattern !== 'string' || pattern === '') {
    throw new RddError('The path is missing. Give a file, a folder or a glob, as a string.');
  }
  try {
    return pathsFor(pattern, cwd).flatMap(filesAt);
  } catch (error) {
    if (error instanceof RddError) throw error;
    throw new RddError(
      `Cannot read ${pattern}: ${messageOf(error)}. Check the path and its permissions.`,
    );
  }
}
