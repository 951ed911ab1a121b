import { RddError } from '../errors.js';
import { threadState } from '../task/thread-state.js';

/**
 * Tells a function which task it is running in.
 *
 * @example
 * ```ts
 * await sc.range(0, 2, 1, 2).map(() => TaskContext.get().partitionId).collect(); // => [0, 1]
 * ```
 */
export class TaskContext {
  /** The id of the task's stage, as errors and the job page show it. */
  readonly stageId: number;
  /** The index of the partition that the task computes, counted from 0. */
  readonly partitionId: number;
  /** The number of earlier attempts at this partition. It is not reset when a stage runs again. */
  readonly attemptNumber: number;

  private constructor({ stageId, partitionId, attemptNumber }: TaskContext) {
    this.stageId = stageId;
    this.partitionId = partitionId;
    this.attemptNumber = attemptNumber;
  }

  /** Returns the context of the running task. It throws on the driver. */
  static get(): TaskContext {
    if (threadState.attempt) return new TaskContext(threadState.attempt);
    throw new RddError(
      'TaskContext.get() works only inside a task. Call it in a function given to an operator.',
    );
  }
}
