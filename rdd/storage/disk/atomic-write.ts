import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import {
  access,
  constants,
  type FileHandle,
  mkdir,
  open,
  realpath,
  rename,
  stat,
} from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { RddError } from '../../errors.js';
import { type Content, folderError } from '../store.js';
import { removeOnExit } from './remove-on-exit.js';

const REMEDIES: Record<string, string> = {
  ENOSPC: 'The disk is full. Free some space',
  EACCES: 'Permission is denied. Choose another path',
  EROFS: 'The file system is read-only. Choose another path',
  ENOTDIR: 'A part of the path is a file. Choose another path',
  EEXIST: 'A part of the path is a file. Choose another path',
};

async function writeAll(content: Content, file: FileHandle): Promise<void> {
  // Unlike write, writeFile goes on until every byte is written.
  for await (const part of content) await file.writeFile(part);
}

async function replace(path: string, content: Content, mode?: number): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const temporary = join(
    dirname(path),
    `.${basename(path).slice(0, 60)}.${randomBytes(6).toString('hex')}.tmp`,
  );
  const file = await open(temporary, 'wx', mode);
  const release = removeOnExit(temporary);
  try {
    if (mode !== undefined) await file.chmod(mode);
    await writeAll(content, file);
    await file.sync();
    await file.close();
    await rename(temporary, path);
  } finally {
    await file.close();
    rmSync(temporary, { force: true });
    release();
  }
}

async function write(path: string, content: Content): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory() || /[/\\]$/.test(path)) throw folderError(path);
  if (!existing) return replace(path, content);
  await access(path, constants.W_OK);
  if (existing.isFile()) return replace(await realpath(path), content, existing.mode & 0o777);
  // A pipe or a device, such as /dev/stdout, cannot be replaced.
  const file = await open(path, 'w');
  await writeAll(content, file).finally(() => file.close());
}

/**
 * Writes a file whole or not at all: the old file stays as it is until the new content is on disk.
 * Missing folders are created, and an existing file keeps its mode. A failure of the file system
 * becomes an `RddError` with the system's error as its `cause`.
 */
export async function writeLocalFile(path: string, content: Content): Promise<void> {
  try {
    await write(path, content);
  } catch (error) {
    const { syscall, code = '', message } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new RddError(`Cannot write ${path}. ${REMEDIES[code] ?? message}.`, { cause: error });
  }
}
