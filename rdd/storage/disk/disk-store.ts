// The driver's disk. Each attempt writes a file of its own in a hidden folder, and the commit moves
// those of the accepted attempts into place with one rename.
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { messageOf, RddError } from '../../errors.js';
import { explainFullDisk } from '../../task/full-disk.js';
import type { Part } from '../../wire/storage-messages.js';
import { type Output, type Store, SUCCESS } from '../store.js';
import { writeLocalFile } from './atomic-write.js';
import {
  checkTargetIsFree,
  folderContent,
  moveFiles,
  pruneFiles,
  readLocalFile,
  touchFile,
} from './local-files.js';
import { listLocalFiles } from './local-listing.js';

function makeStaging(target: string, mustBeEmpty: boolean): string {
  try {
    const stats = statSync(target, { throwIfNoEntry: false });
    if (mustBeEmpty || stats?.isDirectory() === false) checkTargetIsFree(target);
    mkdirSync(dirname(target), { recursive: true });
    // A folder that exists may be a mount point, into which nothing can be renamed from beside it.
    const parent = stats && readdirSync(target).length > 0 ? target : dirname(target);
    return mkdtempSync(join(parent, `.${basename(target)}.partial-`));
  } catch (error) {
    if (error instanceof RddError) throw error;
    throw new RddError(
      `Cannot save to ${target}: ${messageOf(error)}. Choose a folder that you can write to.`,
    );
  }
}

const publish = (staging: string, folder: string, parts: Part[]): void =>
  moveFiles(parts.map(({ id, name }) => [join(staging, id), join(folder, name)]));

function commit(staging: string, target: string, parts: Part[]): void {
  const finished = join(staging, 'finished');
  explainFullDisk(dirname(target), 'Free some space, or save to another disk.', () => {
    publish(staging, finished, parts);
    touchFile(join(finished, SUCCESS));
  });
  checkTargetIsFree(target);
  renameSync(finished, target);
}

async function openOutput(target: string, mustBeEmpty: boolean): Promise<Output> {
  const staging = makeStaging(target, mustBeEmpty);
  return {
    staging,
    files: async () => folderContent(target),
    publish: async (parts) => publish(staging, target, parts),
    touch: async (name) => touchFile(join(target, name)),
    removeName: (name) => rm(join(target, name), { force: true }),
    remove: async (files) => pruneFiles({ root: target, paths: files.map(({ path }) => path) }),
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
