import type { CallSite, RddNode } from '../lineage/rdd-node.js';
import type { BlockRef, SchedulerCommand, TaskAttempt, TaskFault } from '../scheduler/events.js';
import type { PlanStep } from '../scheduler/plan.js';
import type { InputRead, TaskMetrics, WorkerSample } from '../wire/messages.js';

/** Jobs that each compute one partition of the same RDD, and are one piece of work to the user. */
export interface JobGroup {
  /** The number of partitions to compute, as far as it is known. */
  tasks: number;
}

/**
 * An event that a context reports to its monitors. A monitor must not keep an `RddNode` after its
 * job, or that node's blocks are never freed.
 */
export type MonitorEvent =
  | { kind: 'workerUp'; worker: number; name: string; cores: number; memory: number }
  | { kind: 'workerLost'; worker: number; cause: string }
  | {
      kind: 'jobStarted';
      job: number;
      action: string;
      node: RddNode;
      callSite?: CallSite;
      group?: JobGroup;
    }
  | { kind: 'jobEnded'; job: number; error: unknown }
  /** A shuffle's stage starts again, under the same id, when its blocks are lost. */
  | Extract<SchedulerCommand, { kind: 'stageStarted' | 'stageEnded' }>
  | { kind: 'taskStarted'; attempt: TaskAttempt; steps: PlanStep<BlockRef>[] }
  | { kind: 'taskSucceeded'; attempt: TaskAttempt; metrics: TaskMetrics; input: InputRead }
  /**
   * Also reported for an attempt that was cancelled or whose worker was lost. The stack is not yet
   * source-mapped.
   */
  | { kind: 'taskFailed'; attempt: TaskAttempt; fault: TaskFault }
  /** What a task printed, without the values of forwarded variables. */
  | { kind: 'taskPrinted'; attempt: TaskAttempt; text: string }
  | { kind: 'sampled'; worker: number; sample: WorkerSample }
  /** A part of one task thread's CPU profile, in V8's JSON format. */
  | { kind: 'profiled'; json: string }
  | { kind: 'released'; node: number };

/** The event of one kind. */
export type EventOf<Kind> = Extract<MonitorEvent, { kind: Kind }>;

/**
 * Observes a context's jobs, like a Spark listener. The progress bars, the job page and the CPU
 * profile are monitors.
 */
export interface Monitor {
  /**
   * What it wants the workers asked for: the progress of tasks that run for long, or also CPU, memory,
   * cache and task output all the time.
   */
  readonly samples?: 'progress' | 'all';
  onEvent(event: MonitorEvent): void;
  /** Erases what the monitor has drawn. It is called before other text goes to the terminal. */
  clear?(): void;
  close(): void | Promise<void>;
}
