// Ranges and appends on this machine's disk, be it the driver's or a host's.
import { closeSync, openSync, readdirSync, statSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { readRange } from '../../task/block.js';
import { explainFullDisk } from '../../task/full-disk.js';
import type { FileAppend, FileRange } from '../../wire/storage-messages.js';
import { parseUrl } from '../paths.js';
import { changedError, existsError } from '../store.js';

/** Reads a range. It throws if the file has changed since it was listed. */
export function readLocalFile({ file, start, end }: FileRange): Buffer {
  const path = file.host ? parseUrl(file.path).path : file.path;
  const now = statSync(path, { throwIfNoEntry: false });
  if (now?.size !== file.size || now.mtimeMs !== file.modified)
    throw changedError(file.path, now ? 'changed' : 'vanished');
  return readRange(path, start, end - start);
}

/** Appends to a file. */
export function appendLocalFile({ path, offset, bytes }: FileAppend): void {
  explainFullDisk(dirname(path), 'Free some space, or save to another disk.', () => {
    const file = openSync(path, offset === 0 ? 'w' : 'r+');
    try {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(file, bytes, done, bytes.length - done, offset + done);
      }
    } finally {
      closeSync(file);
    }
  });
}

/** Throws unless `target` is missing or an empty folder. */
export function checkTargetIsFree(target: string): void {
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats && (!stats.isDirectory() || readdirSync(target).length > 0)) throw existsError(target);
}
