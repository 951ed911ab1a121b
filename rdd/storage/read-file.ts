// The synchronous read behind InputFile, on a task thread or on the driver.
import { threadId } from 'node:worker_threads';
import { RddError } from '../errors.js';
import type { Task } from '../task/task.js';
import { threadState } from '../task/thread-state.js';
import type { FileRange, FileStatus } from '../wire/storage-messages.js';
import { readBlocking } from './blocking.js';
import { readLocalFile } from './disk/local-files.js';
import { listedFile } from './listed-files.js';
import { isUrl } from './paths.js';

/** The most that a thread asks of its worker at once. The worker fetches it in parallel pieces. */
const MAX_READ_BYTES = 16 << 20;

const readers = new WeakMap<Task, string>();
let readerCount = 0;

function currentReader(): string {
  const { task } = threadState;
  const reader = (task && readers.get(task)) ?? `${threadId}.${readerCount++}`;
  if (task) readers.set(task, reader);
  return reader;
}

function readOnDriver({ file: status, start, end }: FileRange): Uint8Array {
  if (status.host) {
    throw new RddError(
      `${status.path} is on a host's own disk, where only a task can read it. Read it in ` +
        'sc.parallelize([file]).map(…).',
    );
  }
  const file = listedFile(status);
  if (file.copy) return readLocalFile({ file: file.copy, start, end });
  const { buffer, byteOffset, length } = readBlocking(file, start, end);
  return Buffer.from(buffer, byteOffset, length);
}

/** Whether this machine reads the file from its own disk. */
export function isOnThisDisk({ path, host }: FileStatus): boolean {
  const { worker } = threadState;
  return isUrl(path) ? !!host && host === worker?.host : (worker?.sharesPath(path) ?? true);
}

/**
 * Reads a range that lies within a file: from the disk if this machine has the file, and otherwise
 * through the worker. `until` is the offset up to which the caller means to read on.
 */
export function readFile(range: FileRange, until: number | undefined): Uint8Array {
  const { file, start, end } = range;
  const { worker, task } = threadState;
  task?.progress.addBytes(end - start, until && Math.max(0, Math.min(until, file.size) - end));
  if (isOnThisDisk(file)) return readLocalFile(range);
  if (start === end) return Buffer.alloc(0);
  if (!worker) return readOnDriver(range);
  const reader = currentReader();
  if (end - start <= MAX_READ_BYTES) {
    const { buffer, byteOffset, length } = worker.readFile({ ...range, reader, until });
    return Buffer.from(buffer, byteOffset, length);
  }
  const bytes = Buffer.allocUnsafeSlow(end - start);
  for (let at = start; at < end; at += MAX_READ_BYTES) {
    const piece = { file, start: at, end: Math.min(end, at + MAX_READ_BYTES) };
    bytes.set(worker.readFile({ ...piece, reader, until: until ?? end }), at - start);
  }
  return bytes;
}
