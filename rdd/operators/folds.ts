// What actions compute from each partition. Each is a `Compute`.
import { cloneValue } from '../codec/clone.js';
import { compareKeys } from '../codec/keys.js';
import { toBatches } from '../task/batch-size.js';
import type { BatchSource } from '../task/batch-source.js';
import type { NoteFailure } from '../task/failed-call.js';
import { RecordIterator } from '../task/record-iterator.js';
import { specializeLoop } from '../task/specialize.js';
import type { Task } from '../task/task.js';
import { recordsOf } from './partitions.js';

/** The arguments of `fold`, which serves `reduce`, `fold` and `aggregate`. */
export interface FoldArgs {
  merge: (state: unknown, record: unknown) => unknown;
  /**
   * Holds the zero value. Without it, the first record is the first state, and an empty partition
   * gives no result.
   */
  start?: { zero: unknown };
}

function foldRecords(
  initial: unknown,
  batch: unknown[],
  from: number,
  merge: FoldArgs['merge'],
  failed: (error: unknown, state: unknown, record: unknown, i: number) => unknown,
): unknown {
  let state = initial;
  let i = from;
  try {
    for (; i < batch.length; i++) state = merge(state, batch[i]);
  } catch (error) {
    throw failed(error, state, batch[i], i);
  }
  return state;
}

/** Folds a partition into one record, starting from a copy of the zero value. */
export function fold(
  { merge, start }: FoldArgs,
  [input]: BatchSource[],
  _task: Task,
  _partition: number,
  note: NoteFailure,
): BatchSource {
  let before = 0;
  const failed = (error: unknown, state: unknown, record: unknown, i: number): unknown =>
    note(error, { record, into: { state }, source: input, index: before + i });
  const loop = specializeLoop(foldRecords, merge);
  let hasState = start !== undefined;
  let state = cloneValue(start?.zero);
  for (const batch of input) {
    if (batch.length === 0) continue;
    state = hasState
      ? loop(state, batch, 0, merge, failed)
      : loop(batch[0], batch, 1, merge, failed);
    before += batch.length;
    hasState = true;
  }
  return hasState ? [[state]] : [];
}

/** Keys a partition's records by the group of `size` neighbouring partitions that it is in. */
export function* keyByGroup(
  size: number,
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): Generator<unknown[]> {
  for (const batch of input) yield batch.map((record) => [Math.floor(partition / size), record]);
}

/** Counts a partition's records, and gives the count as its only record. */
export function count(_args: unknown, [input]: BatchSource[]): BatchSource<number> {
  let total = 0;
  for (const batch of input) total += batch.length;
  return [[total]];
}

/** Yields the first `limit` records of a partition, and reads no further batches. */
export function* take(limit: number, [input]: BatchSource[]): Generator<unknown[]> {
  let left = limit;
  for (const batch of input) {
    yield batch.slice(0, left);
    left -= batch.length;
    if (left <= 0) return;
  }
}

/** Selects the first `limit` records in the order of `keyOf`, or of the records themselves. */
export interface TakeOrderedArgs {
  limit: number;
  keyOf: ((record: never) => unknown) | undefined;
  /** This is 1 to select the smallest records, and -1 to select the largest. */
  sign: number;
}

/** A record with the key by which it is ordered. */
export type KeyedRecord = [key: unknown, record: unknown];

/** null ranks last in both directions, so that it is neither the `min` nor the `max` of other keys. */
const compareRanks = (a: unknown, b: unknown, sign: number): number =>
  (a === null || b === null ? 1 : sign) * compareKeys(a, b);

/** Sorts `ranked` in place, stably, and returns its first `limit` entries. */
export function sortAndLimit(
  ranked: KeyedRecord[],
  { limit, sign }: TakeOrderedArgs,
): KeyedRecord[] {
  return ranked.sort((a, b) => compareRanks(a[0], b[0], sign)).slice(0, limit);
}

/**
 * Selects a partition's first `limit` records with their sort keys, holding about twice that many.
 */
export function takeOrderedInPartition(
  ranking: TakeOrderedArgs,
  [input]: BatchSource[],
  _task: Task,
  _partition: number,
  note: NoteFailure,
): BatchSource {
  const { limit, keyOf, sign } = ranking;
  let kept: KeyedRecord[] = [];
  let last: KeyedRecord | undefined;
  let index = 0;
  for (const record of new RecordIterator(input)) {
    let key = record;
    try {
      if (keyOf) key = keyOf(record as never);
    } catch (error) {
      throw note(error, { record, source: input, index });
    }
    index++;
    if (last && compareRanks(key, last[0], sign) >= 0) continue;
    if (kept.push([key, record]) < 2 * limit + 16) continue;
    kept = sortAndLimit(kept, ranking);
    last = kept.at(-1);
  }
  return toBatches(sortAndLimit(kept, ranking));
}

/** Calls `fn` on each record, and awaits any promise that it returns before the next call. */
export async function foreach(
  fn: (record: unknown) => unknown,
  [input]: BatchSource[],
  _task: Task,
  _partition: number,
  note: NoteFailure,
): Promise<BatchSource> {
  let index = 0;
  for (const batch of input) {
    for (const record of batch) {
      try {
        const result = fn(record);
        if (result instanceof Promise) await result;
      } catch (error) {
        throw note(error, { record, source: input, index });
      }
      index++;
    }
  }
  return [];
}

/** Calls `fn` once with an iterator over the partition's records, and waits for it to finish. */
export async function foreachPartition(
  fn: (records: unknown) => unknown,
  [input]: BatchSource[],
  task: Task,
): Promise<BatchSource> {
  const result = await fn(recordsOf(input, task));
  // A generator function does nothing until it is read.
  if (typeof (result as Generator | undefined)?.next === 'function')
    for await (const _ of result as Generator);
  return [];
}
