// The messages between a worker's main thread and its task threads.
import type { MessagePort } from 'node:worker_threads';
import type { CodeDefinition } from '../closure/definitions.js';
import type { TaskFault } from '../scheduler/events.js';
import type { OutputBlock, ResolvedStep } from '../task/execute.js';
import type { TaskLimits } from '../task/task.js';
import type { ClassReply, ClassRequest } from '../wire/code-messages.js';
import type { OutputMessage, ResultPiece, TaskDescription, TaskReport } from '../wire/messages.js';
import type { FileAppend, Part, PartFile, TaskRead } from '../wire/storage-messages.js';

/** The settings that all task threads of a worker share. `scratch` is the scratch folder's path. */
export interface ThreadSettings {
  host: string;
  scratch: string;
  limits: TaskLimits;
  /** The folder into which the driver's packages are copied, unless this is its own machine. */
  packageMirror: string | undefined;
  /** The folders that this host shares with the driver, or undefined if it shares every path. */
  sharedPaths: readonly string[] | undefined;
}

/** The `workerData` of one task thread. The replies to its blocking calls arrive on `replies`. */
export interface ThreadData extends ThreadSettings {
  replies: MessagePort;
  /** The main thread sets this to 1 when a reply is waiting. */
  signal: Int32Array;
  /** The counters of the running attempt's `InputProgress`. */
  progress: Float64Array;
}

/** A task whose code and stored inputs are all on this worker. */
export interface ResolvedTask extends Omit<TaskDescription, 'steps' | 'codes'> {
  steps: ResolvedStep[];
  codes: Uint8Array[];
}

/** A message from the main thread to a task thread. */
export type ToThread =
  | { kind: 'run'; task: ResolvedTask }
  | { kind: 'define'; definitions: CodeDefinition[] }
  | { kind: 'forget'; payloads: number[] }
  | { kind: 'setUp'; payload: number }
  | { kind: 'profile' }
  | { kind: 'dispose' }
  | { kind: 'collect' };

/** The calls that a task thread makes to the main thread, blocking until the reply arrives. */
export interface BlockingCalls {
  payload(id: number): Promise<Uint8Array>;
  findClass(request: ClassRequest): Promise<ClassReply>;
  installPackage(root: string): Promise<string>;
  readFile(range: TaskRead): Promise<Uint8Array>;
  uploadPart(upload: { file: PartFile; store: string }): Promise<Part>;
  appendFile(append: FileAppend): Promise<void>;
  resultPiece(message: { attempt: number; piece: ResultPiece }): Promise<void>;
  output(message: OutputMessage): Promise<void>;
  profile(json: string): Promise<void>;
}

/** The result of a blocking call, or the message of the error that it threw. */
export type CallReply = { value: unknown } | { error: string };

/** How a task attempt ended on its worker. */
export type AttemptOutcome =
  | { kind: 'succeeded'; outputs: OutputBlock[]; report: TaskReport }
  | { kind: 'failed'; fault: TaskFault };

/** A message from a task thread to the main thread. */
export type FromThread =
  | AttemptOutcome
  | { kind: 'output'; message: OutputMessage }
  | { kind: 'disposed' }
  | { kind: 'child'; pid: number; isRunning: boolean }
  | { kind: 'call'; method: keyof BlockingCalls; argument: unknown };

/**
 * The prefix of the names of an attempt's scratch files, by which they are removed after a crash.
 */
export const filePrefix = (attempt: number): string => `${attempt}-`;
