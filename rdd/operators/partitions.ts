// Computations that work on whole partitions. Each is a `Compute`.
import { RddError } from '../errors.js';
import { MAX_BATCH, toBatches } from '../task/batch-size.js';
import type { BatchSource } from '../task/batch-source.js';
import type { NoteFailure } from '../task/failed-call.js';
import { previewValue } from '../task/preview-value.js';
import { RecordIterator } from '../task/record-iterator.js';
import { SpillableBuffer } from '../task/spillable-buffer.js';
import type { Task } from '../task/task.js';

/** What a function over a partition may return. */
export type Produced<T> = Iterable<T> | AsyncIterable<T> | Promise<Iterable<T> | AsyncIterable<T>>;

/**
 * Makes an iterator for user code. An error in reading the input fails the task even if that code
 * catches it.
 */
export function recordsOf(input: BatchSource, task: Task): IterableIterator<unknown> {
  return new RecordIterator(task.trackInputErrors(input));
}

/** Buffers asynchronous records, because the operators that follow read synchronously. */
async function bufferAsyncRecords(
  records: AsyncIterable<unknown>,
  task: Task,
): Promise<BatchSource> {
  const buffer = new SpillableBuffer(task, false);
  let batch: unknown[] = [];
  for await (const record of records) {
    // The first records are added in small batches, in case they are large.
    if (batch.push(record) < Math.min(256, buffer.length)) continue;
    for (const part of toBatches(batch)) buffer.add(part);
    batch = [];
  }
  for (const part of toBatches(batch)) buffer.add(part);
  return buffer;
}

async function toSource(produced: Produced<unknown>, task: Task): Promise<BatchSource> {
  const records = await produced;
  if (Symbol.iterator in Object(records)) return toBatches(records as Iterable<unknown>);
  if (Symbol.asyncIterator in Object(records))
    return bufferAsyncRecords(records as AsyncIterable<unknown>, task);
  throw new RddError(
    `A function over a partition must return an array or another iterable, but returned ${previewValue(records)}.`,
  );
}

type PartitionFunction = (...inputs: unknown[]) => Produced<unknown>;

/** Calls `fn` with one iterator for each input, for `mapPartitions` and `zipPartitions`. */
export function mapPartitions(
  fn: PartitionFunction,
  inputs: BatchSource[],
  task: Task,
): Promise<BatchSource> {
  return toSource(fn(...inputs.map((input) => recordsOf(input, task))), task);
}

/** Calls `fn` with the partition's index and an iterator over its records. */
export function mapPartitionsWithIndex(
  fn: PartitionFunction,
  [input]: BatchSource[],
  task: Task,
  partition: number,
): Promise<BatchSource> {
  return toSource(fn(partition, recordsOf(input, task)), task);
}

/**
 * Maps records through an async function, with up to `concurrency` calls at a time, keeping order.
 */
export function mapAsync(
  { fn, concurrency }: { fn: (record: unknown) => unknown; concurrency: number },
  [input]: BatchSource[],
  task: Task,
  _partition: number,
  note: NoteFailure,
): Promise<BatchSource> {
  async function* inOrder(): AsyncGenerator<unknown> {
    const { default: PQueue } = await import('p-queue');
    const queue = new PQueue({ concurrency });
    const pending: Promise<unknown>[] = [];
    let first: { error: unknown; record: unknown; index: number } | undefined;
    let count = 0;
    try {
      for (const record of new RecordIterator(input)) {
        const result = queue.add(async () => fn(record));
        const index = count++;
        // Results are awaited later, in order, so the task fails with the earliest record's error.
        result.catch((error) => {
          if (!first || index < first.index) first = { error, record, index };
        });
        // Reading ahead keeps the queue full behind one slow call.
        if (pending.push(result) >= 4 * concurrency) yield pending.shift();
      }
      yield* pending;
    } catch (error) {
      throw first && Object.is(first.error, error)
        ? note(error, { ...first, source: input })
        : error;
    } finally {
      // Calls that outlived the task would run during another one.
      queue.clear();
      await queue.onIdle();
    }
  }
  return bufferAsyncRecords(inOrder(), task);
}

function* chain(inputs: BatchSource[]): Generator<unknown[]> {
  for (const input of inputs) yield* input;
}

/** Yields the inputs one after another. */
export function concatenate(_args: unknown, inputs: BatchSource[]): BatchSource {
  return inputs.length === 1 ? inputs[0] : chain(inputs);
}

/** Collects a partition into a single record, an array, which must fit in memory. */
export function* glom(_args: unknown, [input]: BatchSource[]): Generator<unknown[]> {
  yield [[...new RecordIterator(input)]];
}

/** Pairs the records of two partitions by position, and throws if their lengths differ. */
export function zip(
  _args: unknown,
  [left, right]: BatchSource[],
  _task: Task,
  partition: number,
): BatchSource {
  const unequal = (): RddError =>
    new RddError(
      `zip needs equally many records in each partition, but partition ${partition} differs. Use zipWithIndex and join.`,
    );
  function* pairs(): Generator<unknown> {
    const others = new RecordIterator(right);
    for (const record of new RecordIterator(left)) {
      const other = others.next();
      if (other.done) throw unequal();
      yield [record, other.value];
    }
    if (!others.next().done) throw unequal();
  }
  return toBatches(pairs());
}

/**
 * Pairs each record with its index in the RDD. `starts` holds each partition's first index,
 * followed by the total count.
 */
export function* zipWithIndex(
  starts: Float64Array,
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): Generator<unknown[]> {
  let index = starts[partition];
  for (const batch of input) yield batch.map((record) => [record, index++]);
  if (index === starts[partition + 1]) return;
  throw new RddError(
    'zipWithIndex counted another number of records than it now sees. Make the earlier functions deterministic, or checkpoint() first.',
  );
}

/** Pairs record `i` of partition `p` with the id `p + i * partitions`, as Spark does. */
export function* zipWithUniqueId(
  partitions: number,
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): Generator<unknown[]> {
  let index = 0;
  for (const batch of input)
    yield batch.map((record) => [record, partition + partitions * index++]);
}

/**
 * Pairs every left record with every right one. It streams the left input and buffers the right.
 */
export function cartesian(_args: unknown, [left, right]: BatchSource[], task: Task): BatchSource {
  function* pairs(): Generator<unknown> {
    const others = SpillableBuffer.of(right, task, false);
    for (const record of new RecordIterator(left))
      for (const other of new RecordIterator(others)) yield [record, other];
    others.release();
  }
  return toBatches(pairs());
}

/**
 * Describes `length` numbers that begin at `start` and differ by `step`, divided into `partitions`.
 */
export interface RangeArgs {
  start: number;
  step: number;
  length: number;
  partitions: number;
}

/**
 * Returns where slice `index` starts when `length` items are cut into `parts` nearly equal slices.
 */
export const sliceStart = (index: number, length: number, parts: number): number =>
  index * Math.floor(length / parts) + Math.floor((index * (length % parts)) / parts);

/** Generates one partition's slice of a range of numbers. */
export function* range(
  { start, step, length, partitions }: RangeArgs,
  _inputs: BatchSource[],
  { progress }: Task,
  partition: number,
): Generator<number[]> {
  const first = sliceStart(partition, length, partitions);
  const end = sliceStart(partition + 1, length, partitions);
  progress.expectRows(end - first);
  for (let from = first; from < end; from += MAX_BATCH) {
    const count = Math.min(MAX_BATCH, end - from);
    yield numbers(start, step, from, count);
    progress.addRows(count);
  }
}

function numbers(start: number, step: number, from: number, count: number): number[] {
  const batch = new Array<number>(count);
  for (let i = 0; i < count; i++) batch[i] = start + (from + i) * step;
  return batch;
}
