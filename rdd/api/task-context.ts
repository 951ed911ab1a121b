import { RddError } from '../errors.js';
import { current } from '../task/current.js';

/** Tells a function which task it runs in. */
export class TaskContext {
  readonly stageId: number;
  readonly partitionId: number;
  /** Counts this partition's runs from 0. It is not reset when a stage runs again. */
  readonly attemptNumber: number;

  private constructor({ stageId, partitionId, attemptNumber }: TaskContext) {
    this.stageId = stageId;
    this.partitionId = partitionId;
    this.attemptNumber = attemptNumber;
  }

  /** The running task's. Throws on the driver. */
  static get(): TaskContext {
    if (current.attempt) return new TaskContext(current.attempt);
    throw new RddError(
      'TaskContext.get() works only inside a task. Call it in a function given to an operator.',
    );
  }
}
