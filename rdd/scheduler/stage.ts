import type { RddNode } from '../lineage/rdd-node.js';
import type { TaskAttempt } from './events.js';

/**
 * What the scheduler remembers of a stage between its runs. A shuffle's stage runs again when its
 * blocks are lost.
 */
export interface StageHistory {
  /** It is undefined until the stages that start together have been numbered, parents first. */
  stageId: number | undefined;
  /** Attempts so far, by partition. */
  readonly attempts: number[];
  /**
   * The checksum of each partition's output, which a recomputed partition must match once the
   * shuffle was read.
   */
  readonly checksums: (number | undefined)[];
  /** Whether any task has been given this shuffle's output. */
  wasRead: boolean;
}

/** What decides a job's claim to a free slot. A stage counts towards one job, even if several need it. */
export interface JobShare {
  readonly job: number;
  /** The attempts that hold a slot. */
  running: number;
  /** The tasks that have yet to succeed. */
  left: number;
  /** How often a younger job has got a slot since this one last did. */
  overtaken: number;
}

/**
 * The tasks that compute one node's missing partitions: the result of a job, or a shuffle that
 * other tasks wait for.
 */
export class Stage {
  readonly node: RddNode;
  readonly history: StageHistory;
  readonly job: number | undefined;
  readonly tasks = new Map<number, StageTask>();
  /** The tasks of later stages that need this shuffle. The stage is cancelled when none is left. */
  readonly waiters = new Set<StageTask>();
  /** Milliseconds that each finished task took. */
  readonly durations: number[] = [];
  share: JobShare;
  /** The attempts that hold a slot. */
  running = 0;

  constructor(node: RddNode, history: StageHistory, share: JobShare, job?: number) {
    this.node = node;
    this.history = history;
    this.share = share;
    this.job = job;
  }
}

/** One partition of a stage, until an attempt at it succeeds. */
export class StageTask {
  readonly stage: Stage;
  readonly partition: number;
  readonly waitsFor = new Set<Stage>();
  readonly running = new Set<TaskAttempt>();
  /** The workers on which it failed. */
  readonly failedOn = new Set<number>();
  /** Failures that the task itself may have caused. */
  failures = 0;
  /** Failures to read an input block. */
  fetchFailures = 0;
  /** False once it is finished or no longer wanted. Queues skip such tasks. */
  isLive = true;
  wasSpeculated = false;
  queuedAt = 0;
  /** The only host on which it may run, as it was last planned. */
  host: string | undefined;

  constructor(stage: Stage, partition: number) {
    this.stage = stage;
    this.partition = partition;
  }
}

/**
 * Makes a stage and those that it waits for count towards another job that needs them, if that job
 * is the smaller even then. A small job would otherwise wait for the other stages of a large one.
 */
export function transferIfSmaller(needed: Stage, to: JobShare): void {
  const stages = new Set([needed]);
  for (const stage of stages) {
    const { share: from, tasks, running } = stage;
    if (to.left + tasks.size >= from.left) continue;
    from.left -= tasks.size;
    from.running -= running;
    to.left += tasks.size;
    to.running += running;
    stage.share = to;
    for (const { waitsFor } of tasks.values()) for (const parent of waitsFor) stages.add(parent);
  }
}

/** Lists the jobs that cannot finish without this stage. */
export function dependentJobs(stage: Stage): number[] {
  const stages = new Set([stage]);
  for (const { waiters } of stages) for (const waiter of waiters) stages.add(waiter.stage);
  return [...stages].flatMap(({ job }) => job ?? []);
}

/**
 * Lists the tasks that have run for over four times the stage's median and over `floor` ms. It
 * lists none until half the stage has finished.
 */
export function stragglers(stage: Stage, now: number, floor: number): StageTask[] {
  const { durations, tasks } = stage;
  if (durations.length < tasks.size) return [];
  const median = durations.toSorted((a, b) => a - b)[durations.length >> 1];
  const startedBefore = now - Math.max(floor, 4 * median);
  return [...tasks.values()].filter(
    (task) =>
      !task.wasSpeculated && [...task.running].some(({ startedAt }) => startedAt < startedBefore),
  );
}
