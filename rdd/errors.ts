/** The base of every error that rdd-ts raises on purpose. Its message names cause and remedy. */
export class RddError extends Error {
  override name = 'RddError';
}

/** A function or value cannot travel to another process. */
export class SerializationError extends RddError {
  override name = 'SerializationError';
}

/** A cluster's config is wrong, or too few of its workers can be started. */
export class ClusterError extends RddError {
  override name = 'ClusterError';
}

/** Where a task ran. */
export interface TaskPlace {
  host: string;
  stageId: number;
  partitionId: number;
}

/** A task failed for good. `cause` is what it threw, with the stack from the worker. */
export class TaskError extends RddError {
  override name = 'TaskError';
  readonly host: string;
  readonly stageId: number;
  readonly partitionId: number;

  /** @internal */
  constructor(message: string, place: TaskPlace, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    this.host = place.host;
    this.stageId = place.stageId;
    this.partitionId = place.partitionId;
  }
}

/** The message of anything that can be thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
