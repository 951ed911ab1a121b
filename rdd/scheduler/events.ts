import type { Node } from './lineage.js';
import type { Step } from './plan.js';

/** One partition's stored output: of a shuffle writer or a persisted RDD, whose id is `owner`. */
export interface BlockRef {
  worker: number;
  owner: number;
  partition: number;
  /** The attempt that wrote it, so that a report about an old copy never condemns a new one. */
  attempt: number;
}

/** Why an attempt gave no result. */
export type Fault =
  /** The task threw, or its thread ran out of heap. `thrown` is the encoded value. */
  | { kind: 'error'; message: string; stack?: string; thrown?: Uint8Array }
  | { kind: 'unreadable'; block: BlockRef; message: string }
  | { kind: 'workerLost'; message: string }
  | { kind: 'timeout' }
  | { kind: 'cancelled' };

/** Why a job ended without its result. */
export type JobFailure =
  | { kind: 'task'; fault: Fault; attempt: Attempt; tries: number }
  /** A recomputed shuffle partition differs from the one that other tasks have read. */
  | { kind: 'changed'; attempt: Attempt }
  | { kind: 'checkpointLost'; node: Node }
  | { kind: 'aborted'; reason: unknown };

/** One run of one task on one worker. */
export interface Attempt {
  readonly id: number;
  readonly worker: number;
  readonly stageId: number;
  readonly node: Node;
  readonly partition: number;
  /** Counts this partition's runs from 0, over the whole life of its stage. */
  readonly number: number;
  readonly startedAt: number;
  /** Set when the attempt makes part of a job's result, and not a shuffle. */
  readonly job: number | undefined;
}

export type Event =
  | { kind: 'submit'; job: number; node: Node; partitions: readonly number[] }
  | { kind: 'abort'; job: number; reason: unknown }
  | { kind: 'workerUp'; worker: number; slots: number }
  | { kind: 'workerLost'; worker: number; message: string }
  | { kind: 'succeeded'; attempt: number; blocks: readonly BlockRef[]; checksum?: number }
  | { kind: 'failed'; attempt: number; fault: Fault }
  | { kind: 'evicted'; block: BlockRef }
  /** Nothing needs this node's blocks any more. */
  | { kind: 'release'; owner: number }
  | { kind: 'tick' };

export type Command =
  | {
      kind: 'launch';
      attempt: Attempt;
      steps: Step<BlockRef>[];
      /** The blocks of each shuffle that it reads. A list is replaced, never changed. */
      shuffles: Map<number, readonly BlockRef[]>;
    }
  | { kind: 'kill'; attempt: Attempt }
  /** This attempt's output is the one that counts for its partition. */
  | { kind: 'accept'; attempt: Attempt }
  | { kind: 'discard'; block: BlockRef }
  | { kind: 'stageStarted'; stageId: number; node: Node; tasks: number }
  | { kind: 'stageEnded'; stageId: number }
  | { kind: 'jobDone'; job: number }
  | { kind: 'jobFailed'; job: number; failure: JobFailure }
  | { kind: 'setAside'; worker: number };

export interface Policy {
  /** How often a failed task runs again. */
  retries: number;
  speculation: boolean;
  /** Milliseconds after which a running attempt counts as failed. */
  taskTimeout: number;
}
