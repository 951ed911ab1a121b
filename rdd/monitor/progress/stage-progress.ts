import type { CallSite, RddNode } from '../../lineage/rdd-node.js';
import type { TaskAttempt } from '../../scheduler/events.js';
import type { InputRead } from '../../wire/messages.js';

/** An attempt that is running, and what it had read when it was last sampled. */
export interface RunningTask {
  attempt: TaskAttempt;
  sample?: { at: number; input: InputRead };
}

/** How far a stage has come. The one-task jobs of a `JobGroup` count as one stage. */
export class StageProgress {
  readonly node: RddNode;
  /** The call site of the job that started the stage. */
  readonly callSite: CallSite | undefined;
  /** The number of tasks in all. A group lowers its own as it finds partitions that are done. */
  readonly size: { tasks: number };
  /** When its first task started. */
  startedAt: number | undefined;
  /** The partitions that are done. */
  readonly done = new Set<number>();
  /** The sums over the tasks that have succeeded. */
  readonly finished = { tasks: 0, time: 0, bytes: 0, rows: 0 };
  readonly #running = new Map<number, RunningTask>();

  constructor(node: RddNode, callSite: CallSite | undefined, size: { tasks: number }) {
    this.node = node;
    this.callSite = callSite;
    this.size = size;
  }

  /** Lists the oldest running attempt of each partition that is not done. */
  running(): RunningTask[] {
    const oldestLast = [...this.#running.values()].reverse();
    const byPartition = new Map(oldestLast.map((task) => [task.attempt.partition, task]));
    return [...byPartition.values()].filter(({ attempt }) => !this.done.has(attempt.partition));
  }

  taskStarted(attempt: TaskAttempt): void {
    this.startedAt ??= attempt.startedAt;
    // A partition runs again when its output is lost.
    this.done.delete(attempt.partition);
    this.#running.set(attempt.id, { attempt });
  }

  taskSampled(id: number, input: InputRead, at: number): void {
    const task = this.#running.get(id);
    if (task) task.sample = { at, input };
  }

  taskFailed({ id }: TaskAttempt): void {
    this.#running.delete(id);
  }

  taskSucceeded({ id, partition, startedAt }: TaskAttempt, input: InputRead, now: number): void {
    if (!this.#running.delete(id) || this.done.has(partition)) return;
    this.done.add(partition);
    this.finished.tasks++;
    this.finished.time += now - startedAt;
    this.finished.bytes += input.bytes;
    this.finished.rows += input.rows;
  }
}
