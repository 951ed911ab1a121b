import type { RddNode } from '../lineage/rdd-node.js';
import type { PlanStep } from './plan.js';

/**
 * Identifies a block, which is the stored output of one partition of a shuffle writer or a
 * persisted RDD. `owner` is the id of that lineage node.
 */
export interface BlockRef {
  worker: number;
  owner: number;
  partition: number;
  /**
   * The attempt that wrote the block, so that a late report about an old copy does not invalidate a
   * new one.
   */
  attempt: number;
}

/** What a user's function had been given when it threw, as text. `node` is its RDD's id. */
export interface RecordReport {
  node: number;
  operator: string | undefined;
  /** As in "the record 'a,b', from line 12 of a.txt". */
  text: string;
}

/** Why an attempt gave no result. */
export type TaskFault =
  /**
   * The task threw, or its thread ran out of heap. `thrown` is the encoded value. A repeatable
   * error, such as a bad cell's, is not worth another attempt.
   */
  | {
      kind: 'error';
      message: string;
      stack?: string;
      thrown?: Uint8Array;
      isRepeatable?: boolean;
      record?: RecordReport | undefined;
    }
  | { kind: 'unreadable'; block: BlockRef; message: string }
  | { kind: 'workerLost'; message: string }
  | { kind: 'timeout' }
  | { kind: 'cancelled' };

/** Why a job ended without its result. */
export type JobFailure =
  | { kind: 'task'; fault: TaskFault; attempt: TaskAttempt; tries: number }
  /** A recomputed shuffle partition differs from the one that other tasks have read. */
  | { kind: 'changed'; attempt: TaskAttempt }
  | { kind: 'checkpointLost'; node: RddNode }
  /** A host whose own files a task reads has had no worker for `timeout` milliseconds. */
  | { kind: 'hostLost'; host: string; timeout: number }
  | { kind: 'aborted'; reason: unknown };

/** One run of one task on one worker. */
export interface TaskAttempt {
  readonly id: number;
  readonly worker: number;
  readonly stageId: number;
  readonly node: RddNode;
  readonly partition: number;
  /** Counts this partition's runs from 0, over the whole life of its stage. */
  readonly number: number;
  readonly startedAt: number;
  /** Set when the attempt makes part of a job's result, and not a shuffle. */
  readonly job: number | undefined;
}

/** The input of the scheduler: something that the program, a worker or the timer has reported. */
export type SchedulerEvent =
  | { kind: 'submit'; job: number; node: RddNode; partitions: readonly number[] }
  | { kind: 'abort'; job: number; reason: unknown }
  /** `cachesFiles` is true for a worker that keeps what it reads of the driver's files. */
  | { kind: 'workerUp'; worker: number; slots: number; host?: string; cachesFiles?: boolean }
  | { kind: 'workerLost'; worker: number; message: string }
  | { kind: 'succeeded'; attempt: number; blocks: readonly BlockRef[]; checksum?: number }
  | { kind: 'failed'; attempt: number; fault: TaskFault }
  | { kind: 'evicted'; block: BlockRef }
  /** Nothing needs this node's blocks any more. */
  | { kind: 'release'; owner: number }
  | { kind: 'tick' };

/** The output of the scheduler: something that the driver must do or report. */
export type SchedulerCommand =
  | {
      kind: 'launch';
      attempt: TaskAttempt;
      steps: PlanStep<BlockRef>[];
      /**
       * The blocks of each shuffle that the task reads. A list is never mutated, so it may be
       * compared by identity.
       */
      shuffles: Map<number, readonly BlockRef[]>;
    }
  | { kind: 'kill'; attempt: TaskAttempt }
  /** This attempt's output is the one that counts for its partition. */
  | { kind: 'accept'; attempt: TaskAttempt }
  | { kind: 'discard'; block: BlockRef }
  /** `job` is the job for which it starts. Later jobs may come to need it too. */
  | { kind: 'stageStarted'; stageId: number; job: number; node: RddNode; tasks: number }
  | { kind: 'stageEnded'; stageId: number }
  | { kind: 'jobDone'; job: number }
  | { kind: 'jobFailed'; job: number; failure: JobFailure }
  /** The worker gets no tasks for a while, because tasks fail on it and succeed elsewhere. */
  | { kind: 'workerExcluded'; worker: number };

/** The context's options that concern scheduling. */
export interface SchedulerPolicy {
  /** How often a failed task runs again. */
  retries: number;
  /** Whether a straggling task gets a second, concurrent attempt. */
  speculation: boolean;
  /** Milliseconds after which a running attempt counts as failed. */
  taskTimeout: number;
  /** Milliseconds for which a task waits for a lost host that has its files. Default: for ever. */
  hostTimeout?: number;
}
