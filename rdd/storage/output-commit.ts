// Saving is all or nothing. Each attempt writes a file of its own in a hidden folder; the driver
// picks those of the accepted attempts, and moves them into place with one rename.
import { randomUUID } from 'node:crypto';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, RddError } from '../errors.js';
import { explainFullDisk } from '../task/full-disk.js';
import { appendDriverFile, servedPaths } from './driver-files.js';

const FLUSH_BYTES = 1 << 20;

/**
 * Writes one attempt's file into the staging `folder` under a unique name, and returns that name.
 */
export function writePart(folder: string, chunks: Iterable<Uint8Array>): string {
  const name = randomUUID();
  let pending: Uint8Array[] = [];
  let size = 0;
  let offset = 0;
  const flush = (): void => {
    appendDriverFile({ path: join(folder, name), offset, bytes: Buffer.concat(pending) });
    [pending, offset, size] = [[], offset + size, 0];
  };
  for (const chunk of chunks) {
    pending.push(chunk);
    size += chunk.length;
    if (size >= FLUSH_BYTES) flush();
  }
  flush();
  return name;
}

function checkTargetIsFree(target: string): void {
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats && (!stats.isDirectory() || readdirSync(target).length > 0)) {
    throw new RddError(
      `${target} already exists, and is never overwritten. Remove it or choose another path.`,
    );
  }
}

function makeStaging(target: string): string {
  try {
    checkTargetIsFree(target);
    mkdirSync(dirname(target), { recursive: true });
    return mkdtempSync(join(dirname(target), `.${basename(target)}.partial-`));
  } catch (error) {
    if (error instanceof RddError) throw error;
    throw new RddError(
      `Cannot save to ${target}: ${messageOf(error)}. Choose a folder that you can write to.`,
    );
  }
}

/**
 * Saves a folder of part files at `path`, completely or not at all. `write` runs the job in the
 * staging folder that it is given, and resolves to the name of each partition's file there.
 * `nameOf` gives the final names. It throws if `path` exists and is not an empty folder.
 */
export async function saveFolder(
  path: string,
  nameOf: (partition: number, partitions: number) => string,
  write: (folder: string) => Promise<string[]>,
): Promise<void> {
  const target = resolve(path);
  const staging = makeStaging(target);
  servedPaths.folders.add(staging);
  try {
    const names = await write(staging);
    const finished = join(staging, 'finished');
    explainFullDisk(dirname(target), 'Free some space, or save to another disk.', () => {
      mkdirSync(finished);
      for (const [partition, name] of names.entries()) {
        renameSync(join(staging, name), join(finished, nameOf(partition, names.length)));
      }
      writeFileSync(join(finished, '_SUCCESS'), '');
    });
    checkTargetIsFree(target);
    renameSync(finished, target);
  } finally {
    servedPaths.folders.delete(staging);
    // A cancelled attempt may still be creating its file.
    rmSync(staging, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
  }
}

/** Formats a partition's number with five digits, as in Hadoop's `part-00000`. */
export const partNumber = (partition: number): string => String(partition).padStart(5, '0');
