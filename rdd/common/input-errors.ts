import { RddError, TaskError } from '../errors.js';

/**
 * Thrown when the data cannot be used as it is: a damaged file, a bad cell, too few rows. A task
 * that throws it is not retried, and the action's `TaskError` is then an `instanceof` this class too.
 */
export class DataError extends RddError {
  override name = 'DataError';

  /** @internal */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass inherits this method.
    const { prototype } = this;
    if (Object.prototype.isPrototypeOf.call(prototype, value as object)) return true;
    if (prototype !== DataError.prototype || !(value instanceof TaskError)) return false;
    const cause = value.cause as Error | undefined;
    return cause instanceof DataError || cause?.name === 'DataError';
  }

  /** @internal */
  override get isRepeatable(): boolean {
    return true;
  }
}

/** Thrown when an option or argument is wrong, or names a column that does not exist. */
export class UsageError extends RddError {
  override name = 'UsageError';
}
