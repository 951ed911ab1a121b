import type { Attempt, Fault } from '../scheduler/events.js';
import type { Node } from '../scheduler/lineage.js';
import type { TaskMetrics } from '../wire/messages.js';

/** What a context tells its monitors. A monitor must not keep a Node, or its data is never freed. */
export type Happening =
  | { kind: 'workerUp'; worker: number; name: string; cores: number; memory: number }
  | { kind: 'workerLost'; worker: number; cause: string }
  | { kind: 'jobStarted'; job: number; action: string; node: Node }
  | { kind: 'jobEnded'; job: number; error: unknown }
  /** A shuffle's stage starts again, under the same id, when its blocks are lost. */
  | { kind: 'stageStarted'; stageId: number; node: Node; tasks: number }
  | { kind: 'stageEnded'; stageId: number }
  | { kind: 'taskStarted'; attempt: Attempt }
  | { kind: 'taskSucceeded'; attempt: Attempt; metrics: TaskMetrics }
  /** Also for an attempt that was cancelled or whose worker was lost. Its stack is not yet mapped. */
  | { kind: 'taskFailed'; attempt: Attempt; fault: Fault }
  | { kind: 'released'; node: number };

export interface Monitor {
  notice(happening: Happening): void;
  /** Called before other text goes to the terminal. */
  clear?(): void;
  close(): void | Promise<void>;
}
