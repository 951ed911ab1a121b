// What a worker's main thread and its task threads say to each other.
import type { MessagePort } from 'node:worker_threads';
import type { Definition } from '../closure/definitions.js';
import type { FileAppend, FileRange } from '../io/host-files.js';
import type { Fault } from '../scheduler/events.js';
import type { MadeBlock, ReadyStep } from '../task/execute.js';
import type { TaskLimits } from '../task/task.js';
import type { OutputMessage, ResultPiece, TaskMessage, TaskReport } from '../wire/messages.js';

export interface ThreadSettings {
  scratch: string;
  limits: TaskLimits;
  /** Undefined when every path is shared with the driver. */
  sharedPaths: readonly string[] | undefined;
}

export interface ThreadData extends ThreadSettings {
  replies: MessagePort;
  /** Set to 1 when a reply is waiting. */
  signal: Int32Array;
}

export interface ReadyTask extends Omit<TaskMessage, 'steps' | 'codes'> {
  steps: ReadyStep[];
  codes: Uint8Array[];
}

export type ToThread =
  | { kind: 'run'; task: ReadyTask }
  | { kind: 'define'; definitions: Definition[] }
  | { kind: 'forget'; parcels: number[] }
  | { kind: 'collect' };

/** The calls for which a task thread blocks. */
export interface BlockingCalls {
  parcel(id: number): Promise<Uint8Array>;
  readFile(range: FileRange): Promise<Uint8Array>;
  appendFile(append: FileAppend): Promise<void>;
  resultPiece(message: { attempt: number; piece: ResultPiece }): Promise<void>;
  output(message: OutputMessage): Promise<void>;
}

export type Reply = { value: unknown } | { error: string };

export type Outcome =
  { kind: 'succeeded'; made: MadeBlock[]; report: TaskReport } | { kind: 'failed'; fault: Fault };

export type FromThread =
  | Outcome
  | { kind: 'output'; message: OutputMessage }
  | { kind: 'child'; pid: number; isRunning: boolean }
  | { kind: 'call'; method: keyof BlockingCalls; argument: unknown };

/** All files of an attempt start with this, so that they can be removed after a crash. */
export const filePrefix = (attempt: number): string => `${attempt}-`;
