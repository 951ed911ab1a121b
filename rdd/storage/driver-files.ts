// The driver's files, as tasks on any host read and write them.
import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { RddError } from '../errors.js';
import { readRange } from '../task/block.js';
import { explainFullDisk } from '../task/full-disk.js';
import { threadState } from '../task/thread-state.js';
import { type FileAppend, type FileRange, PIECE_BYTES } from '../wire/messages.js';

/**
 * The only paths that the driver serves to workers: the files that the program has listed, and the
 * staging folders of saves in progress.
 */
export const servedPaths = { files: new Set<string>(), folders: new Set<string>() };

/**
 * Reads a range from this machine's disk. It throws if the file has changed since it was listed.
 */
export function readLocalFile({ file, start, end }: FileRange): Buffer {
  const now = statSync(file.path, { throwIfNoEntry: false });
  if (now?.size !== file.size || now.mtimeMs !== file.modified) {
    throw new RddError(
      `${file.path} has ${now ? 'changed' : 'vanished'} since it was first read, so the job would mix two versions. ` +
        'Define the RDD again to read it as it is now.',
    );
  }
  return readRange(file.path, start, end - start);
}

/** Appends to a file on this machine's disk. */
export function appendLocalFile({ path, offset, bytes }: FileAppend): void {
  explainFullDisk(dirname(path), 'Free some space, or save to another disk.', () => {
    const file = openSync(path, offset === 0 ? 'wx' : 'r+');
    try {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(file, bytes, done, bytes.length - done, offset + done);
      }
    } finally {
      closeSync(file);
    }
  });
}

/**
 * Reads a range of a driver's file: directly if this host shares it, and otherwise through the
 * driver.
 */
export function readDriverFile({ file, start, end }: FileRange): Buffer {
  const { worker: host } = threadState;
  if (!host || host.sharesPath(file.path)) return readLocalFile({ file, start, end });
  const bytes = Buffer.allocUnsafeSlow(end - start);
  for (let at = start; at < end; at += PIECE_BYTES) {
    bytes.set(host.readFile({ file, start: at, end: Math.min(end, at + PIECE_BYTES) }), at - start);
  }
  return bytes;
}

/**
 * Appends to a driver's file: directly if this host shares it, and otherwise through the driver.
 */
export function appendDriverFile(append: FileAppend): void {
  const { worker: host } = threadState;
  if (!host || host.sharesPath(append.path)) appendLocalFile(append);
  else host.appendFile(append);
}
