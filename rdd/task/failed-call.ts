// What a user's function had been given when it threw. Operators note this in a catch block around
// the call, so nothing is done while no call fails.
import type { BatchSource } from './batch-source.js';

/** A call of a user's function that threw. */
export interface FailedCall {
  record: unknown;
  /** What a merge function was to add the record to. */
  into?: { state: unknown };
  /** The operator's input, and the index in it of the record that this one is or was made from. */
  source?: BatchSource;
  index?: number;
  /** Names the function, where the call site of its RDD cannot. */
  operator?: string;
}

/** Notes a failed call for the task's error message. It returns `error`, to be thrown again. */
export type NoteFailure = (error: unknown, call: FailedCall) => unknown;
