/**
 * The base class of every error that rdd-ts raises on purpose. Its message names the cause and the
 * remedy.
 */
export class RddError extends Error {
  override name = 'RddError';

  /**
   * Whether every attempt of a task would throw this again, so that the task is not retried.
   * @internal
   */
  get isRepeatable(): boolean {
    return false;
  }
}

/** Thrown when a function or value cannot be sent to another process. */
export class SerializationError extends RddError {
  override name = 'SerializationError';

  /** @internal */
  override get isRepeatable(): boolean {
    return true;
  }
}

/** Thrown when a cluster's config is wrong, or too few of its workers can be started. */
export class ClusterError extends RddError {
  override name = 'ClusterError';
}

/** Where a task ran. */
export interface TaskLocation {
  host: string;
  stageId: number;
  partitionId: number;
}

/**
 * Thrown by an action when a task has failed and will not be retried. If the task threw, `cause` is
 * what it threw, with the stack from the worker.
 */
export class TaskError extends RddError {
  override name = 'TaskError';
  /** The name of the worker on which the last attempt ran. */
  readonly host: string;
  /** The id of the task's stage, as the job page shows it. */
  readonly stageId: number;
  /** The index of the partition that the task was computing. */
  readonly partitionId: number;

  /** @internal */
  constructor(message: string, location: TaskLocation, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    this.host = location.host;
    this.stageId = location.stageId;
    this.partitionId = location.partitionId;
  }
}

/** Returns the message of a thrown value, which need not be an Error. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
