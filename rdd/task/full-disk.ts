import { RddError } from '../errors.js';

/** Runs `write`, and turns the system's terse error for a full disk into a clear one. */
export function explainFullDisk<T>(folder: string, remedy: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ENOSPC' && code !== 'EDQUOT' && code !== 'EFBIG') throw error;
    throw new RddError(`The disk that holds ${folder} is full (${code}). ${remedy}`);
  }
}
