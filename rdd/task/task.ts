import { decodeBatch } from '../codec/batch.js';
import { EncodedPairs } from '../codec/encoded-pairs.js';
import type { Notice, TaskMetrics } from '../wire/messages.js';
import type { BatchSource } from './batch-source.js';
import { type Block, readSegment, type Segment, UnreadableBlockError } from './block.js';
import type { FailedCall, NoteFailure } from './failed-call.js';
import { InputProgress } from './input-progress.js';
import type { ScratchSpace } from './scratch.js';

/**
 * Computes one partition from its inputs, like `RDD.compute` in Spark. Such a function must be
 * exported from its module, so that it is sent to workers by name and not as source text.
 */
export type Compute<Args = never> = (
  args: Args,
  inputs: BatchSource[],
  task: Task,
  partition: number,
  note: NoteFailure,
  node: number,
) => BatchSource | Promise<BatchSource>;

/** The memory budget of one task attempt. */
export interface TaskLimits {
  /** Bytes that the task's operators may hold together before they spill. */
  working: number;
  /** Bytes up to which one persisted partition stays in memory. */
  cached: number;
}

/** One operator's share of its task's working memory. */
export interface MemoryReservation {
  /** Records that the operator now holds `bytes`. It returns false if the operator should spill. */
  resize(bytes: number): boolean;
  /** Records that the operator holds nothing any more. */
  release(): void;
}

/** What operators need from the attempt in which they run: memory, scratch files and metrics. */
export class Task {
  /** This is undefined in an in-thread context, where nothing spills. */
  readonly scratch: ScratchSpace | undefined;
  readonly limits: TaskLimits;
  readonly metrics: TaskMetrics = {
    shuffleRead: 0,
    shuffleWritten: 0,
    spilled: 0,
    cached: 0,
    rowsIn: 0,
    rowsOut: 0,
  };
  readonly progress: InputProgress;
  shuffleOutput: Block | undefined;
  /**
   * An error in reading the input is kept here, so that the attempt fails even if user code catches
   * it.
   */
  inputError: unknown;
  /** The last call of a user's function that threw, with what it threw and its node's id. */
  failedCall: (FailedCall & { error: unknown; node: number }) | undefined;
  /** The node and partition to which accumulator updates are credited. */
  scope = { node: 0, partition: 0 };
  /** The terms that the task has added to accumulators, by scope and then by accumulator id. */
  readonly accumulatorTerms = new Map<Task['scope'], Map<number, unknown>>();
  /** What the task's operators have to tell the driver. */
  readonly notices: Notice[] = [];
  #held = 0;

  constructor(scratch: ScratchSpace | undefined, limits: TaskLimits, counters?: Float64Array) {
    this.progress = new InputProgress(counters);
    this.scratch = scratch;
    this.limits = limits;
  }

  /** Opens an empty reservation against `limits.working`. */
  reserveMemory(): MemoryReservation {
    let held = 0;
    const resize = (bytes: number): boolean => {
      this.#held += bytes - held;
      held = bytes;
      // Every operator gets a small share, however much an earlier one holds.
      return this.#held <= this.limits.working || bytes <= this.limits.working / 8;
    };
    return { resize, release: () => void resize(0) };
  }

  /**
   * Decodes the batches in these segments. With `views`, typed arrays share the stored bytes. With
   * `isInput`, reading them counts as the task's progress, which reading a spill does not.
   */
  read(
    segments: readonly Segment[],
    views = false,
    isInput = false,
  ): Required<Omit<BatchSource, 'locate'>> {
    if (isInput) this.progress.expectBytes(segments.reduce((sum, { length }) => sum + length, 0));
    const chunks = (): Generator<Uint8Array> => this.#chunks(segments, isInput);
    return {
      *[Symbol.iterator]() {
        for (const bytes of chunks()) yield decodeBatch(bytes, views);
      },
      *pairs() {
        for (const bytes of chunks()) yield new EncodedPairs(bytes);
      },
    };
  }

  /** Yields `items`, and records any error that they throw in `inputError`. */
  *trackInputErrors<T>(items: Iterable<T>): Generator<T> {
    try {
      yield* items;
    } catch (error) {
      if (!(this.inputError instanceof UnreadableBlockError)) this.inputError = error;
      throw error;
    }
  }

  *#chunks(segments: readonly Segment[], isInput: boolean): Generator<Uint8Array> {
    for (const segment of segments) {
      let bytes: Uint8Array;
      try {
        bytes = readSegment(segment);
      } catch (error) {
        this.inputError = error;
        throw error;
      }
      if (isInput) this.progress.addBytes(segment.length);
      yield bytes;
    }
  }
}
