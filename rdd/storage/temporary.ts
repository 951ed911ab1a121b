// Files that the driver keeps on its disk on their way to or from another store.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RddError } from '../errors.js';
import type { Content } from './store.js';

let folder: string | undefined;

/** Returns an unused path in a private folder, which is removed when the process exits. */
export function temporaryPath(): string {
  if (folder === undefined) {
    const made = mkdtempSync(join(tmpdir(), 'rdd-ts-transfer-'));
    process.on('exit', () => rmSync(made, { recursive: true, force: true }));
    folder = made;
  }
  return join(folder, randomUUID());
}

/** Writes `content` to a temporary file, and returns its path. A failure leaves no file. */
export async function writeTemporary(content: Content): Promise<string> {
  const path = temporaryPath();
  try {
    await writeFile(path, content);
    return path;
  } catch (error) {
    await rm(path, { force: true });
    if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') throw error;
    throw new RddError(`The disk that holds ${tmpdir()} is full. Free some space, or set TMPDIR.`);
  }
}

/** Calls `use` with a temporary file that holds `content`, so that an upload can be repeated. */
export async function withTemporary(
  content: Content,
  use: (path: string, size: number) => Promise<void>,
): Promise<void> {
  const path = await writeTemporary(content);
  try {
    await use(path, (await stat(path)).size);
  } finally {
    await rm(path, { force: true });
  }
}
