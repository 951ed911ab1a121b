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
import { explainFullDisk } from './full-disk.js';
import { appendFile, offered } from './host-files.js';

const GATHER_BYTES = 1 << 20;

/** Writes one attempt's file into `folder`, and returns its name. */
export function writePart(folder: string, chunks: Iterable<Uint8Array>): string {
  const name = randomUUID();
  let gathered: Uint8Array[] = [];
  let size = 0;
  let offset = 0;
  const flush = (): void => {
    appendFile({ path: join(folder, name), offset, bytes: Buffer.concat(gathered) });
    [gathered, offset, size] = [[], offset + size, 0];
  };
  for (const chunk of chunks) {
    gathered.push(chunk);
    size += chunk.length;
    if (size >= GATHER_BYTES) flush();
  }
  flush();
  return name;
}

function refuseTaken(target: string): void {
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats && (!stats.isDirectory() || readdirSync(target).length > 0)) {
    throw new RddError(
      `${target} already exists, and is never overwritten. Remove it or choose another path.`,
    );
  }
}

function makeStaging(target: string): string {
  try {
    refuseTaken(target);
    mkdirSync(dirname(target), { recursive: true });
    return mkdtempSync(join(dirname(target), `.${basename(target)}.partial-`));
  } catch (error) {
    if (error instanceof RddError) throw error;
    throw new RddError(
      `Cannot save to ${target}: ${messageOf(error)}. Choose a folder that you can write to.`,
    );
  }
}

/** `write` runs the job, and resolves to each partition's file in the folder that it is given. */
export async function saveFolder(
  path: string,
  nameOf: (partition: number, partitions: number) => string,
  write: (folder: string) => Promise<string[]>,
): Promise<void> {
  const target = resolve(path);
  const staging = makeStaging(target);
  offered.folders.add(staging);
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
    refuseTaken(target);
    renameSync(finished, target);
  } finally {
    offered.folders.delete(staging);
    // A cancelled attempt may still be creating its file.
    rmSync(staging, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
  }
}

export const partNumber = (partition: number): string => String(partition).padStart(5, '0');
