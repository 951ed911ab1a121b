// The driver's files, as tasks on any host read and write them.
import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { RddError } from '../errors.js';
import { readRange } from '../task/block.js';
import { current } from '../task/current.js';
import { PIECE_BYTES } from '../wire/messages.js';
import { explainFullDisk } from './full-disk.js';

/** A file as it was when it was listed. */
export interface FileStamp {
  path: string;
  size: number;
  modified: number;
}

export interface FileRange {
  file: FileStamp;
  start: number;
  end: number;
}

/** At offset 0 the file is created. */
export interface FileAppend {
  path: string;
  offset: number;
  bytes: Uint8Array;
}

/** The driver serves a worker only the files that the program listed and the folders being saved. */
export const offered = { files: new Set<string>(), folders: new Set<string>() };

export function readHere({ file, start, end }: FileRange): Buffer {
  const now = statSync(file.path, { throwIfNoEntry: false });
  if (now?.size !== file.size || now.mtimeMs !== file.modified) {
    throw new RddError(
      `${file.path} has ${now ? 'changed' : 'vanished'} since it was first read, so the job would mix two versions. ` +
        'Define the RDD again to read it as it is now.',
    );
  }
  return readRange(file.path, start, end - start);
}

export function appendHere({ path, offset, bytes }: FileAppend): void {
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

export function readFile({ file, start, end }: FileRange): Buffer {
  const { host } = current;
  if (!host || host.shares(file.path)) return readHere({ file, start, end });
  const bytes = Buffer.allocUnsafeSlow(end - start);
  for (let at = start; at < end; at += PIECE_BYTES) {
    bytes.set(host.readFile({ file, start: at, end: Math.min(end, at + PIECE_BYTES) }), at - start);
  }
  return bytes;
}

export function appendFile(append: FileAppend): void {
  const { host } = current;
  if (!host || host.shares(append.path)) appendHere(append);
  else host.appendFile(append);
}
