// What a worker does on its host's own disk when the driver asks.
import { existsSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import type { HostFileApi } from '../../wire/storage-messages.js';
import {
  appendLocalFile,
  checkTargetIsFree,
  folderContent,
  moveFiles,
  pruneFiles,
  readLocalFile,
  touchFile,
} from '../disk/local-files.js';
import { listLocalFiles } from '../disk/local-listing.js';
import { atAnyDepth } from '../paths.js';

/** Hosts made from one image may share their name and inodes, but never their kernel's boot id. */
function machineId(): string {
  const bootId = '/proc/sys/kernel/random/boot_id';
  return existsSync(bootId) ? readFileSync(bootId, 'utf8') : hostname();
}

/** This host's answers to the calls for hosts:// paths. */
export const hostFiles: HostFileApi = {
  list(pattern) {
    const machine = machineId();
    return (listLocalFiles(atAnyDepth(pattern), '/') ?? []).map((file) => {
      const { dev, ino } = statSync(file.path, { throwIfNoEntry: false }) ?? {};
      return { ...file, identity: `${machine} ${dev} ${ino} ${file.path}` };
    });
  },
  read: readLocalFile,
  append: appendLocalFile,
  stage({ target, staging }) {
    if (target) checkTargetIsFree(target);
    mkdirSync(staging, { recursive: true });
  },
  move: moveFiles,
  touch: touchFile,
  content: folderContent,
  prune: pruneFiles,
  remove(paths) {
    for (const path of paths)
      rmSync(path, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
  },
};
