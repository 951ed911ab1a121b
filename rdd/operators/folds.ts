// What actions compute from each partition. Each is a `Compute`.
import { cloneValue } from '../codec/clone.js';
import { compareKeys } from '../codec/keys.js';
import type { Source } from '../task/batch-source.js';
import { toBatches } from '../task/batches.js';
import { Records } from '../task/record-iterator.js';
import { specializeLoop } from '../task/specialize.js';
import type { Task } from '../task/task.js';
import { recordsOf } from './partitions.js';

/** The arguments of `fold`, which serves `reduce`, `fold` and `aggregate`. */
export interface Fold {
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
  merge: Fold['merge'],
): unknown {
  let state = initial;
  for (let i = from; i < batch.length; i++) state = merge(state, batch[i]);
  return state;
}

/** Folds a partition into one record, starting from a copy of the zero value. */
export function fold({ merge, start }: Fold, [input]: Source[]): Source {
  const loop = specializeLoop(foldRecords, merge);
  let hasState = start !== undefined;
  let state = cloneValue(start?.zero);
  for (const batch of input) {
    if (batch.length === 0) continue;
    state = hasState ? loop(state, batch, 0, merge) : loop(batch[0], batch, 1, merge);
    hasState = true;
  }
  return hasState ? [[state]] : [];
}

/** Keys a partition's records by the group of `size` neighbouring partitions that it is in. */
export function* keyByGroup(
  size: number,
  [input]: Source[],
  _task: Task,
  partition: number,
): Generator<unknown[]> {
  for (const batch of input) yield batch.map((record) => [Math.floor(partition / size), record]);
}

/** Counts a partition's records, and gives the count as its only record. */
export function count(_args: unknown, [input]: Source[]): Source<number> {
  let total = 0;
  for (const batch of input) total += batch.length;
  return [[total]];
}

/** Yields the first `limit` records of a partition, and reads no further batches. */
export function* take(limit: number, [input]: Source[]): Generator<unknown[]> {
  let left = limit;
  for (const batch of input) {
    yield batch.slice(0, left);
    left -= batch.length;
    if (left <= 0) return;
  }
}

/** Selects the first `limit` records in the order of `keyOf`, or of the records themselves. */
export interface Ranking {
  limit: number;
  keyOf: ((record: never) => unknown) | undefined;
  /** This is 1 to select the smallest records, and -1 to select the largest. */
  sign: number;
}

/** A record with the key by which it is ordered. */
export type Ranked = [key: unknown, record: unknown];

/** Sorts `ranked` in place, stably, and returns its first `limit` entries. */
export function firstRanked(ranked: Ranked[], { limit, sign }: Ranking): Ranked[] {
  return ranked.sort((a, b) => sign * compareKeys(a[0], b[0])).slice(0, limit);
}

/**
 * Selects a partition's first `limit` records with their sort keys, holding about twice that many.
 */
export function rank(ranking: Ranking, [input]: Source[]): Source {
  const { limit, keyOf, sign } = ranking;
  let kept: Ranked[] = [];
  let last: Ranked | undefined;
  for (const record of new Records(input)) {
    const key = keyOf ? keyOf(record as never) : record;
    if (last && sign * compareKeys(key, last[0]) >= 0) continue;
    if (kept.push([key, record]) < 2 * limit + 16) continue;
    kept = firstRanked(kept, ranking);
    last = kept.at(-1);
  }
  return toBatches(firstRanked(kept, ranking));
}

/** Calls `fn` on each record, and awaits any promise that it returns before the next call. */
export async function foreach(
  fn: (record: unknown) => unknown,
  [input]: Source[],
): Promise<Source> {
  for (const batch of input) {
    for (const record of batch) {
      const result = fn(record);
      if (result instanceof Promise) await result;
    }
  }
  return [];
}

/** Calls `fn` once with an iterator over the partition's records, and waits for it to finish. */
export async function foreachPartition(
  fn: (records: unknown) => unknown,
  [input]: Source[],
  task: Task,
): Promise<Source> {
  const result = await fn(recordsOf(input, task));
  // A generator function does nothing until it is read.
  if (typeof (result as Generator | undefined)?.next === 'function')
    for await (const _ of result as Generator);
  return [];
}
