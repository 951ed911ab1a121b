import type { Attempt } from './events.js';
import type { Node } from './lineage.js';

/** What is remembered of a stage between the times that it runs. */
export interface History {
  readonly stageId: number;
  /** Attempts so far, by partition. */
  readonly attempts: number[];
  readonly checksums: (number | undefined)[];
  /** Whether any task has been given this shuffle's output. */
  wasRead: boolean;
}

/** The partitions of one node that are still to be made, for a job or for tasks that wait. */
export class Stage {
  readonly node: Node;
  readonly history: History;
  readonly job: number | undefined;
  readonly tasks = new Map<number, Task>();
  /** The tasks of later stages that need this shuffle. It ends when none is left. */
  readonly waiters = new Set<Task>();
  /** Milliseconds that each finished task took. */
  readonly durations: number[] = [];

  constructor(node: Node, history: History, job?: number) {
    this.node = node;
    this.history = history;
    this.job = job;
  }
}

/** One partition of a stage, until an attempt at it succeeds. */
export class Task {
  readonly stage: Stage;
  readonly partition: number;
  readonly waitsFor = new Set<Stage>();
  readonly running = new Set<Attempt>();
  /** The workers on which it failed. */
  readonly failedOn = new Set<number>();
  /** Failures that may be the task's own doing. */
  failures = 0;
  /** Failures for want of an input. */
  misses = 0;
  /** False once it is finished or no longer wanted. Queues skip such tasks. */
  isLive = true;
  wasCopied = false;
  queuedAt = 0;

  constructor(stage: Stage, partition: number) {
    this.stage = stage;
    this.partition = partition;
  }
}

/** The jobs that cannot finish without this stage. */
export function jobsBehind(stage: Stage): number[] {
  const stages = new Set([stage]);
  for (const { waiters } of stages) for (const waiter of waiters) stages.add(waiter.stage);
  return [...stages].flatMap(({ job }) => job ?? []);
}

/** A stage's tasks that have run for far longer than its finished ones, and at least `floor` ms. */
export function stragglers(stage: Stage, now: number, floor: number): Task[] {
  const { durations, tasks } = stage;
  if (durations.length < tasks.size) return [];
  const median = durations.toSorted((a, b) => a - b)[durations.length >> 1];
  const startedBefore = now - Math.max(floor, 4 * median);
  return [...tasks.values()].filter(
    (task) =>
      !task.wasCopied && [...task.running].some(({ startedAt }) => startedAt < startedBefore),
  );
}
