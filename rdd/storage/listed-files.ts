// The files that the program has listed. They are the only ones that the driver reads or signs for
// its workers.
import { RddError } from '../errors.js';
import { type FileStatus, fileKey } from '../wire/storage-messages.js';
import type { ListedFile } from './store.js';

const listed = new Map<string, ListedFile>();

/** Remembers a file, and returns the part of its description that may go to workers. */
export function registerFile(file: ListedFile): FileStatus {
  const { url: _url, copy: _copy, ...status } = file;
  listed.set(fileKey(status), file);
  return status;
}

/** Returns the driver's description of a file. It throws for a file that was never listed. */
export function listedFile(status: FileStatus): ListedFile {
  const file = listed.get(fileKey(status));
  if (file) return file;
  throw new RddError(`${status.path} is not an input of this program.`);
}
