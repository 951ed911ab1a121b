// Runs an operator that is written outside the engine, such as a table's join, and lends it what
// the engine's own operators have: a share of the task's memory, and files to spill to.
import { encodeBatch } from '../codec/batch.js';
import type { BatchSource } from '../task/batch-source.js';
import { type Block, segmentsOf } from '../task/block.js';
import { BlockWriter } from '../task/block-writer.js';
import type { NoteFailure } from '../task/failed-call.js';
import type { MemoryReservation, Task } from '../task/task.js';

/** What a custom operator may use of its task. */
export interface OperatorContext {
  partition: number;
  note: NoteFailure;
  /** Sends a message to the `onNotice` that the operator was made with, if the attempt is accepted. */
  notify(topic: string, text: string): void;
  reserveMemory(): MemoryReservation;
  createSpill<T>(): Spill<T>;
}

/**
 * Computes one partition from its inputs. Its records should be large, since each makes a batch.
 * The function must be exported from its module, so that it is sent to workers by name.
 */
export type CustomOperator<Args, In, Out> = (
  args: Args,
  inputs: Iterable<In>[],
  context: OperatorContext,
) => Iterable<Out>;

/** Records in a scratch file, sorted into buckets. Nothing may be added after the first `read`. */
export class Spill<T> {
  readonly #task: Task;
  readonly #writer: BlockWriter;
  #block: Block | undefined;

  constructor(task: Task) {
    this.#task = task;
    this.#writer = new BlockWriter(task.scratch);
  }

  add(bucket: number, record: T): void {
    const bytes = encodeBatch([record]);
    this.#task.metrics.spilled += bytes.length;
    this.#writer.add(bucket, bytes);
  }

  /** Reads a bucket's records in the order in which they were added. They must not be changed. */
  *read(bucket: number): Generator<T> {
    this.#block ??= this.#writer.finish();
    for (const batch of this.#task.read(segmentsOf(this.#block, bucket), true)) yield* batch as T[];
  }

  /** Deletes the file, which otherwise goes when the task ends. */
  remove(): void {
    this.#task.scratch?.remove(this.#block ?? this.#writer.finish());
  }
}

function* recordsOf(source: BatchSource): Generator<unknown> {
  for (const batch of source) yield* batch;
}

/** The `Compute` of every custom operator. */
export function* runCustomOperator(
  [operator, args]: [CustomOperator<never, never, unknown>, unknown],
  inputs: BatchSource[],
  task: Task,
  partition: number,
  note: NoteFailure,
  node: number,
): Generator<unknown[]> {
  const context: OperatorContext = {
    partition,
    note,
    notify: (topic, text) => task.notices.push({ node, topic, text }),
    reserveMemory: () => task.reserveMemory(),
    createSpill: () => new Spill(task),
  };
  const records = inputs.map(recordsOf) as Iterable<never>[];
  for (const record of operator(args as never, records, context)) yield [record];
}
