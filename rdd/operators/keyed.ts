// Computations over pairs whose equal keys are in one partition. Each is a `Compute`.
import { cloneValue } from '../codec/clone.js';
import { keysEqual } from '../codec/keys.js';
import { type Combiner, combine } from '../shuffle/combine.js';
import { type Groups, group } from '../shuffle/group.js';
import { combinePartly } from '../shuffle/partial-combine.js';
import { sort } from '../shuffle/sort.js';
import { nextBatchLength, toBatches } from '../task/batch-size.js';
import type { BatchSource, PairBatch } from '../task/batch-source.js';
import type { NoteFailure } from '../task/failed-call.js';
import { fromPairs, pairsOf } from '../task/pairs.js';
import type { Task } from '../task/task.js';

/**
 * The arguments of `combineByKey`: a combiner, and optionally a zero value in place of `create`.
 */
export interface CombineByKeyArgs extends Combiner {
  /** Holds the zero value. Each key starts from its own copy. */
  start?: { zero: unknown };
}

/**
 * Folds the values of each key in a partition into one `[key, state]` pair, spilling if it must.
 */
export function combineByKey(
  { create, merge, start }: CombineByKeyArgs,
  [input]: BatchSource[],
  task: Task,
  _partition: number,
  note: NoteFailure,
): BatchSource {
  const first = start ? (value: unknown) => merge(cloneValue(start.zero), value) : create;
  return fromPairs(combine(pairsOf(input), { create: first, merge, note }, task));
}

/** Merges the values of each key before a shuffle, as far as that shrinks the partition. */
export function reducePartly(
  { merge }: Combiner,
  [input]: BatchSource[],
  task: Task,
  _partition: number,
  note: NoteFailure,
): BatchSource {
  return fromPairs(combinePartly(pairsOf(input), merge, task, note));
}

/**
 * Groups by key. One input gives `[key, values]`, and several give `[key, [values, values, ...]]`.
 */
export function groupByKey(_args: unknown, inputs: BatchSource[], task: Task): BatchSource {
  function* records(): Generator<unknown> {
    for (const groups of group(inputs.map(pairsOf), task)) {
      const { keys } = groups;
      for (let i = 0; i < keys.length; i++) {
        yield [
          keys[i],
          inputs.length === 1
            ? groups.valuesOf(i, 0)
            : inputs.map((_, side) => groups.valuesOf(i, side)),
        ];
      }
    }
  }
  return toBatches(records());
}

/**
 * The four SQL joins, and two set operations: 'subtract' keeps the left pairs whose key is not on
 * the right, and 'intersect' gives each common key once.
 */
export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'subtract' | 'intersect';

const ABSENT: readonly unknown[] = [undefined];

/** One input's values for one key, as a range of an array. */
class ValueRange {
  values: ArrayLike<unknown> = ABSENT;
  from = 0;
  to = 0;

  moveTo(groups: Groups, position: number, side: number): void {
    if (groups.hot.size > 0 && groups.hot.has(position)) {
      this.setValues(groups.valuesOf(position, side, false));
      return;
    }
    const grouped = groups.sides[side];
    grouped.seek(position);
    this.values = grouped.values;
    this.from = grouped.from;
    this.to = grouped.to;
  }

  setValues(values: readonly unknown[]): void {
    this.values = values;
    this.from = 0;
    this.to = values.length;
  }
}

function* joinGroups(groups: Groups, kind: JoinKind): Generator<PairBatch> {
  const keepsLeft = kind === 'left' || kind === 'full' || kind === 'subtract';
  const keepsRight = kind === 'right' || kind === 'full';
  const isPaired = kind !== 'subtract' && kind !== 'intersect';
  const left = new ValueRange();
  const right = new ValueRange();
  let keys: unknown[] = [];
  let values: unknown[] = [];
  let length = 1;
  for (let position = 0; position < groups.keys.length; position++) {
    left.moveTo(groups, position, 0);
    right.moveTo(groups, position, 1);
    if (right.from === right.to) {
      if (keepsLeft) right.setValues(ABSENT);
    } else if (kind === 'subtract') continue;
    else if (left.from === left.to) {
      if (keepsRight) left.setValues(ABSENT);
    } else if (kind === 'intersect') {
      left.setValues(ABSENT);
      right.setValues(ABSENT);
    }
    const key = groups.keys[position];
    for (let i = left.from; i < left.to; i++) {
      const value = left.values[i];
      for (let j = right.from; j < right.to; j++) {
        keys.push(key);
        if (values.push(isPaired ? [value, right.values[j]] : value) < length) continue;
        length = nextBatchLength(length, [key, values[0]]);
        yield { keys, values };
        [keys, values] = [[], []];
      }
    }
  }
  if (keys.length > 0) yield { keys, values };
}

/**
 * Joins two inputs that have the same partitioner. The missing side of an outer join is undefined.
 */
export function join(kind: JoinKind, inputs: BatchSource[], task: Task): BatchSource {
  function* pairs(): Generator<PairBatch> {
    for (const groups of group(inputs.map(pairsOf), task)) yield* joinGroups(groups, kind);
  }
  return fromPairs(pairs());
}

/** Sorts a partition's pairs by key, stably, spilling if it must. */
export function sortPartition(ascending: boolean, [input]: BatchSource[], task: Task): BatchSource {
  return fromPairs(sort(pairsOf(input), ascending, task));
}

/** Drops the keys of a partition's pairs, without making a tuple for each. */
export function* valuesOf(_args: unknown, [input]: BatchSource[]): Generator<unknown[]> {
  for (const { values } of pairsOf(input))
    yield Array.isArray(values) ? values : Array.from(values);
}

/** Scans a partition for the values of one key. */
export function* lookup({ key }: { key: unknown }, [input]: BatchSource[]): Generator<unknown[]> {
  for (const { keys, values } of pairsOf(input)) {
    const found: unknown[] = [];
    for (let i = 0; i < keys.length; i++) if (keysEqual(keys[i], key)) found.push(values[i]);
    if (found.length > 0) yield found;
  }
}

/** Makes each record the key of a pair with the value 1. */
export function pairWithOne(_args: unknown, [input]: BatchSource[]): BatchSource {
  function* pairs(): Generator<PairBatch> {
    for (const keys of input) yield { keys, values: new Int32Array(keys.length).fill(1) };
  }
  return fromPairs(pairs());
}

/** Adds two counts. It is exported so that it is sent to workers by name. */
export function add(a: number, b: number): number {
  return a + b;
}
