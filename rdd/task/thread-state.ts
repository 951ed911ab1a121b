import type { TaskDescription } from '../wire/messages.js';
import type { FileAppend, Part, PartFile, TaskRead } from '../wire/storage-messages.js';
import type { LazyCell } from './lazy-cell.js';
import type { Task } from './task.js';

/**
 * What code on a task thread can ask of its worker. Calls block, so that operators need not await.
 */
export interface WorkerCalls {
  /** The name of this worker's host. */
  readonly host: string;
  /** Returns a broadcast's value, which is unpacked once per thread. */
  broadcast(id: number): unknown;
  /** Returns this thread's instance of a lazy value. */
  lazy(id: number): LazyCell<unknown>;
  /** Tells whether this host sees the driver's file at the same path. */
  sharesPath(path: string): boolean;
  /** Reads a range of a file that is not on this host's disk. */
  readFile(range: TaskRead): Uint8Array;
  /** Stores a scratch file in `store`, as an uncommitted part. */
  uploadPart(upload: { file: PartFile; store: string }): Part;
  /** Appends to one of the driver's files over the channel. */
  appendFile(append: FileAppend): void;
  /**
   * Reports that a child process started or exited. The worker kills any that outlives its attempt.
   */
  watchChild(pid: number, isRunning: boolean): void;
}

/** What is running on a task thread. `task` and `attempt` are undefined between attempts. */
interface ThreadState {
  worker?: WorkerCalls;
  task?: Task;
  attempt?: Pick<TaskDescription, 'attempt' | 'stageId' | 'partitionId' | 'attemptNumber'>;
}

/** The state of this thread. On the driver all of it stays undefined. */
export const threadState: ThreadState = {};
