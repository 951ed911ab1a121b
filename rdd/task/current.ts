import type { FileAppend, FileRange } from '../io/host-files.js';
import type { TaskMessage } from '../wire/messages.js';
import type { Task } from './task.js';

/** What code on a task thread can ask of its worker. Calls block, so that operators need not await. */
export interface Host {
  /** A broadcast's value, unpacked once per thread. */
  broadcast(id: number): unknown;
  /** Whether this host sees the driver's file at the same path. */
  shares(path: string): boolean;
  readFile(range: FileRange): Uint8Array;
  appendFile(append: FileAppend): void;
  /** Has the worker end this child process if the attempt ends first. */
  watchChild(pid: number, isRunning: boolean): void;
}

/** The state of this thread. On the driver all of it stays undefined. */
export const current: {
  host?: Host;
  task?: Task;
  attempt?: Pick<TaskMessage, 'stageId' | 'partitionId' | 'attemptNumber'>;
} = {};
