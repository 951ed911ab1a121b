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
import { RddError } from '../../../rdd/index.js';
import { UsageError } from '../errors.js';

type Content = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

const REMEDIES: Record<string, string> = {
  ENOSPC: 'The disk is full. Free some space',
  EACCES: 'Permission is denied. Choose another path',
  EROFS: 'The file system is read-only. Choose another path',
  ENOTDIR: 'A part of the path is a file. Choose another path',
  EEXIST: 'A part of the path is a file. Choose another path',
};

/** Drafts that the process must not leave behind when it exits early. */
const drafts = new Set<string>();

function removeDrafts(): void {
  for (const draft of drafts) rmSync(draft, { force: true });
}

async function pour(content: Content, file: FileHandle): Promise<void> {
  // Unlike write, writeFile goes on until every byte is written.
  for await (const part of content) await file.writeFile(part);
}

async function replace(path: string, content: Content, mode?: number): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const draft = join(
    dirname(path),
    `.${basename(path).slice(0, 60)}.${randomBytes(6).toString('hex')}.tmp`,
  );
  const file = await open(draft, 'wx', mode);
  if (drafts.add(draft).size === 1) process.on('exit', removeDrafts);
  try {
    if (mode !== undefined) await file.chmod(mode);
    await pour(content, file);
    await file.sync();
    await file.close();
    await rename(draft, path);
  } finally {
    await file.close();
    rmSync(draft, { force: true });
    if (drafts.delete(draft) && drafts.size === 0) process.off('exit', removeDrafts);
  }
}

async function write(path: string, content: Content): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory() || /[/\\]$/.test(path)) {
    throw new UsageError(`${path} is a folder. Give the name of a file.`);
  }
  if (!existing) return replace(path, content);
  await access(path, constants.W_OK);
  if (existing.isFile()) return replace(await realpath(path), content, existing.mode & 0o777);
  // A pipe or a device, such as /dev/stdout, cannot be replaced.
  const file = await open(path, 'w');
  await pour(content, file).finally(() => file.close());
}

/** Writes a file whole or not at all: until the content is on disk, the old file stays as it is. */
export async function writeAtomically(path: string, content: Content): Promise<void> {
  if (typeof path !== 'string' || path === '')
    throw new UsageError('Give the path of the file to write.');
  try {
    await write(path, content);
  } catch (error) {
    const { syscall, code = '', message } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new RddError(`Cannot write ${path}. ${REMEDIES[code] ?? message}.`, { cause: error });
  }
}
