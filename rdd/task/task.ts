import { decodeBatch, decodePairs } from '../codec/batch.js';
import type { TaskMetrics } from '../wire/messages.js';
import type { Source } from './batches.js';
import { type Block, readSegment, type Segment, UnreadableBlock } from './block.js';
import type { Scratch } from './scratch.js';

/** Makes one partition from its inputs. It must be exported, so that it travels by reference. */
export type Compute<Args = never> = (
  args: Args,
  inputs: Source[],
  task: Task,
  partition: number,
) => Source | Promise<Source>;

export interface TaskLimits {
  /** Bytes that the task's operators may hold together before they spill. */
  working: number;
  /** Bytes up to which one persisted partition stays in memory. */
  cached: number;
}

/** One operator's claim on its task's memory. */
export interface Lease {
  /** Records that the operator now holds this much, and says whether it may. */
  fits(bytes: number): boolean;
  release(): void;
}

/** What operators need from the attempt in which they run. */
export class Task {
  /** Undefined in an in-thread context, where nothing spills. */
  readonly scratch: Scratch | undefined;
  readonly limits: TaskLimits;
  readonly metrics: TaskMetrics = { shuffleRead: 0, shuffleWritten: 0, spilled: 0, cached: 0 };
  shuffleOutput: Block | undefined;
  /** Kept here, so that the attempt fails even when user code catches the error. */
  inputError: unknown;
  /** The node and partition to which accumulator updates are credited. */
  scope = { node: 0, partition: 0 };
  /** What it has added to accumulators, by scope and then by accumulator. */
  readonly terms = new Map<Task['scope'], Map<number, unknown>>();
  #held = 0;

  constructor(scratch: Scratch | undefined, limits: TaskLimits) {
    this.scratch = scratch;
    this.limits = limits;
  }

  lease(): Lease {
    let held = 0;
    const fits = (bytes: number): boolean => {
      this.#held += bytes - held;
      held = bytes;
      // Every operator gets a small share, however much an earlier one holds.
      return this.#held <= this.limits.working || bytes <= this.limits.working / 8;
    };
    return { fits, release: () => void fits(0) };
  }

  /** The batches in these segments. With `views`, their typed arrays are not copied. */
  read(segments: readonly Segment[], views = false): Required<Source> {
    const chunks = (): Generator<Uint8Array> => this.#chunks(segments);
    return {
      *[Symbol.iterator]() {
        for (const bytes of chunks()) yield decodeBatch(bytes, views);
      },
      *pairs() {
        for (const bytes of chunks()) yield decodePairs(bytes);
      },
    };
  }

  /** Passes `items` on, and makes an error in getting them fatal to the attempt. */
  *guard<T>(items: Iterable<T>): Generator<T> {
    try {
      yield* items;
    } catch (error) {
      if (!(this.inputError instanceof UnreadableBlock)) this.inputError = error;
      throw error;
    }
  }

  *#chunks(segments: readonly Segment[]): Generator<Uint8Array> {
    for (const segment of segments) {
      let bytes: Uint8Array;
      try {
        bytes = readSegment(segment);
      } catch (error) {
        this.inputError = error;
        throw error;
      }
      yield bytes;
    }
  }
}
