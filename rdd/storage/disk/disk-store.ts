// The driver's disk. Each attempt writes a file of its own in a hidden folder, and the commit moves
// those of the accepted attempts into place with one rename.
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { messageOf, RddError } from '../../errors.js';
import { explainFullDisk } from '../../task/full-disk.js';
import type { Part } from '../../wire/storage-messages.js';
import { type Output, type Store, SUCCESS } from '../store.js';
import { writeLocalFile } from './atomic-write.js';
import { checkTargetIsFree, readLocalFile } from './local-files.js';
import { listLocalFiles } from './local-listing.js';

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

function commit(staging: string, target: string, parts: Part[]): void {
  const finished = join(staging, 'finished');
  explainFullDisk(dirname(target), 'Free some space, or save to another disk.', () => {
    mkdirSync(finished);
    for (const { id, name } of parts) {
      if (name.includes('/')) mkdirSync(dirname(join(finished, name)), { recursive: true });
      renameSync(join(staging, id), join(finished, name));
    }
    writeFileSync(join(finished, SUCCESS), '');
  });
  checkTargetIsFree(target);
  renameSync(finished, target);
}

async function openOutput(target: string): Promise<Output> {
  const staging = makeStaging(target);
  return {
    staging,
    upload: async ({ name, path, size }) => ({ name, id: basename(path), size }),
    commit: async (parts) => commit(staging, target, parts),
    // A cancelled attempt may still be creating its file.
    close: async () =>
      rmSync(staging, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 }),
  };
}

/** The store of the driver's disk. */
export const diskStore: Store = {
  list: async (pattern) => listLocalFiles(pattern, process.cwd()),
  read: async (file, start, end) => readLocalFile({ file, start, end }),
  writeFile: writeLocalFile,
  removeFile: (path) => rm(path, { force: true }),
  openOutput,
};
