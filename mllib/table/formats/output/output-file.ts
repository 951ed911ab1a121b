import { stat } from 'node:fs/promises';
import { type Content, displayPath, writeAtomically } from '../../../../rdd/internal/storage.js';
import { UsageError } from '../../../core/errors.js';

/**
 * Writes a file at a path that the user gave, whole or not at all. An empty path or a folder is a
 * UsageError, a class that the engine's writer does not know.
 */
export async function writeOutputFile(path: string, content: Content): Promise<void> {
  if (typeof path !== 'string' || path === '') {
    throw new UsageError('Give the path of the file to write.');
  }
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory() || /[/\\]$/.test(path)) {
    throw new UsageError(`${displayPath(path)} is a folder. Give the name of a file.`);
  }
  await writeAtomically(path, content);
}
