// What a worker does on its host's own disk when the driver asks.
import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import type { HostFileApi } from '../../wire/storage-messages.js';
import { appendLocalFile, checkTargetIsFree, readLocalFile } from '../disk/local-files.js';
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
      const { dev, ino } = statSync(file.path);
      return { ...file, identity: `${machine} ${dev} ${ino} ${file.path}` };
    });
  },
  read: readLocalFile,
  append: appendLocalFile,
  stage({ target, staging }) {
    if (target) checkTargetIsFree(target);
    mkdirSync(staging, { recursive: true });
  },
  move(moves) {
    for (const [from, to] of moves) {
      mkdirSync(dirname(to), { recursive: true });
      if (existsSync(from) || !existsSync(to)) renameSync(from, to);
    }
  },
  touch(path) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '');
  },
  remove(paths) {
    for (const path of paths)
      rmSync(path, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
  },
};
