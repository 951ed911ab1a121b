import { stat } from 'node:fs/promises';
import { UsageError } from '../common/input-errors.js';
import { checkWritable, displayPath } from './paths.js';
import type { Content } from './store.js';
import { writeAtomically } from './stores.js';

/** Throws a UsageError for a path that is missing, has an unknown scheme, or can only be read. */
export function checkOutputPath(path: string): void {
  if (typeof path !== 'string' || path === '') {
    throw new UsageError('Give the path of the file to write.');
  }
  try {
    checkWritable(path);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

/**
 * Writes a file at a path that the user gave, whole or not at all. An empty path or a folder is a
 * UsageError.
 */
export async function writeOutputFile(path: string, content: Content): Promise<void> {
  checkOutputPath(path);
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory() || /[/\\]$/.test(path)) {
    throw new UsageError(`${displayPath(path)} is a folder. Give the name of a file.`);
  }
  await writeAtomically(path, content);
}
