import type { RddNode } from '../lineage/rdd-node.js';
import type { TaskAttempt, TaskFault } from '../scheduler/events.js';
import type { TaskMetrics } from '../wire/messages.js';

/**
 * An event that a context reports to its monitors. A monitor must not keep an `RddNode`, or that
 * node's blocks are never freed.
 */
export type MonitorEvent =
  | { kind: 'workerUp'; worker: number; name: string; cores: number; memory: number }
  | { kind: 'workerLost'; worker: number; cause: string }
  | { kind: 'jobStarted'; job: number; action: string; node: RddNode }
  | { kind: 'jobEnded'; job: number; error: unknown }
  /** A shuffle's stage starts again, under the same id, when its blocks are lost. */
  | { kind: 'stageStarted'; stageId: number; node: RddNode; tasks: number }
  | { kind: 'stageEnded'; stageId: number }
  | { kind: 'taskStarted'; attempt: TaskAttempt }
  | { kind: 'taskSucceeded'; attempt: TaskAttempt; metrics: TaskMetrics }
  /**
   * Also reported for an attempt that was cancelled or whose worker was lost. The stack is not yet
   * source-mapped.
   */
  | { kind: 'taskFailed'; attempt: TaskAttempt; fault: TaskFault }
  | { kind: 'released'; node: number };

/**
 * Observes a context's jobs, like a Spark listener. The progress bars and the job page are
 * monitors.
 */
export interface Monitor {
  onEvent(event: MonitorEvent): void;
  /** Erases what the monitor has drawn. It is called before other text goes to the terminal. */
  clear?(): void;
  close(): void | Promise<void>;
}
