// Turns what the user wrote, which may be several paths on several stores, into files.

import { RddError } from '../errors.js';
import { threadState } from '../task/thread-state.js';
import { PIECE_BYTES } from '../wire/messages.js';
import { estimateBlocking } from './blocking.js';
import { committedFiles } from './commit-markers.js';
import { listLocalFiles } from './disk/local-listing.js';
import { InputFile } from './input-file.js';
import { listedFile, registerFile } from './listed-files.js';
import { absolutePath, displayPath, isUrl, nameOf, splitUrls, storeKindOf } from './paths.js';
import type { Hosts, ListedFile } from './store.js';
import { storeFor } from './stores.js';

/** Where relative paths start, and which hosts a hosts:// path refers to. */
interface ListOptions {
  cwd?: string;
  hosts?: Hosts | undefined;
}

function checkPattern(pattern: string): void {
  if (typeof pattern !== 'string' || pattern === '')
    throw new RddError('The path is missing. Give a file, a folder or a glob, as a string.');
}

/** A comma separates paths unless it is a part of a name, of a glob's braces or of a web address. */
function alternativesOf(pattern: string): string[] {
  const isList = pattern.includes(',') && !pattern.includes('{') && storeKindOf(pattern) !== 'web';
  return isList ? pattern.split(',') : [];
}

const listDisk = (pattern: string, cwd: string): ListedFile[] | undefined =>
  listLocalFiles(/^file:\//i.test(pattern) ? absolutePath(pattern) : pattern, cwd);

async function listOne(
  pattern: string,
  { cwd = process.cwd(), hosts }: ListOptions,
): Promise<ListedFile[] | undefined> {
  const listed = isUrl(pattern)
    ? await (await storeFor(pattern, hosts)).list(pattern)
    : listDisk(pattern, cwd);
  return listed && committedFiles(listed);
}

async function listAll(patterns: string[], options: ListOptions): Promise<ListedFile[]> {
  const found: ListedFile[][] = [];
  for (const pattern of patterns) {
    const files = await listOne(pattern, options);
    const alternatives = files ? [] : alternativesOf(pattern);
    if (!files && alternatives.length === 0) {
      const where = isUrl(pattern) ? '' : ` (looked from ${options.cwd ?? process.cwd()})`;
      throw new RddError(`No file matches ${displayPath(pattern)}${where}. Check the path.`);
    }
    found.push(files ?? (await listAll(alternatives, options)));
  }
  return found.flat();
}

const toInputFile = (file: ListedFile): InputFile => new InputFile(registerFile(file));

/**
 * Lists the files for a path, a folder, a glob, or several of them joined by commas, each in name
 * order. From then on the driver lets its workers read these files.
 */
export async function listFiles(pattern: string, options: ListOptions = {}): Promise<InputFile[]> {
  checkPattern(pattern);
  return (await listAll(splitUrls(pattern), options)).map(toInputFile);
}

/** Like `listFiles` for a single path or glob, but resolves to no files if nothing matches. */
export async function findFiles(pattern: string, options: ListOptions = {}): Promise<InputFile[]> {
  return (await listOne(pattern, options))?.map(toInputFile) ?? [];
}

function estimateAll(patterns: string[], cwd: string): ListedFile[] | undefined {
  const found = patterns.map((pattern) => {
    const kind = storeKindOf(pattern);
    // The hosts answer on the main thread, which cannot wait for them.
    if (kind === 'hosts' || (kind !== 'disk' && threadState.worker)) return undefined;
    const files = kind === 'disk' ? listDisk(pattern, cwd) : estimateBlocking(pattern);
    const alternatives = alternativesOf(pattern);
    return files ?? (alternatives.length > 0 ? estimateAll(alternatives, cwd) : undefined);
  });
  return found.includes(undefined) ? undefined : committedFiles((found as ListedFile[][]).flat());
}

/**
 * Returns the names and sizes of the files that are there now, or undefined if they cannot be
 * listed at once. It blocks while a server answers.
 */
export function estimateFiles(pattern: string, cwd: string): ListedFile[] | undefined {
  if (pattern === '') return undefined;
  checkPattern(pattern);
  try {
    return estimateAll(splitUrls(pattern), cwd);
  } catch {
    // The first action lists the files again, and reports what is wrong.
    return undefined;
  }
}

/** Yields a file's content on the driver, from any store, without blocking. */
export async function* readContent(input: InputFile): AsyncGenerator<Uint8Array> {
  const file = listedFile(input.toWire());
  const store = await storeFor(file.path);
  for (let start = 0; start < file.size; start += PIECE_BYTES)
    yield await store.read(file, start, Math.min(file.size, start + PIECE_BYTES));
}

/** Returns the file at exactly this path, if there is one. */
export async function existingFile(path: string): Promise<InputFile | undefined> {
  const nameIn = (full: string): string => nameOf(full.replaceAll('\\', '/'));
  // A glob or a folder of this name would list other files.
  return (await findFiles(path)).find((file) => nameIn(file.path) === nameIn(absolutePath(path)));
}
