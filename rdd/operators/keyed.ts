// Computations over pairs whose equal keys are in one partition. Each is a `Compute`.
import { cloneValue } from '../codec/clone.js';
import { keysEqual } from '../codec/keys.js';
import { type Combiner, combine } from '../shuffle/combine.js';
import { type Groups, group } from '../shuffle/group.js';
import { sort } from '../shuffle/sort.js';
import {
  fromPairs,
  nextLength,
  type Pairs,
  pairsOf,
  type Source,
  toBatches,
} from '../task/batches.js';
import type { Task } from '../task/task.js';

export interface KeyedFold extends Combiner {
  /** Holds the state from which each key starts, in a copy of its own. */
  start?: { zero: unknown };
}

export function combineByKey(
  { create, merge, start }: KeyedFold,
  [input]: Source[],
  task: Task,
): Source {
  const first = start ? (value: unknown) => merge(cloneValue(start.zero), value) : create;
  return fromPairs(combine(pairsOf(input), { create: first, merge }, task));
}

/** One input gives `[key, values]`, and several give `[key, [values, values, ...]]`. */
export function groupByKey(_args: unknown, inputs: Source[], task: Task): Source {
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

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'subtract' | 'intersect';

const ABSENT: readonly unknown[] = [undefined];

/** One input's values for one key, as a range of an array. */
class Run {
  values: ArrayLike<unknown> = ABSENT;
  from = 0;
  to = 0;

  moveTo(groups: Groups, position: number, side: number): void {
    if (groups.hot.size > 0 && groups.hot.has(position)) {
      this.cover(groups.valuesOf(position, side));
      return;
    }
    const { starts, values } = groups.sides[side];
    this.values = values;
    this.from = starts[position];
    this.to = starts[position + 1];
  }

  cover(values: readonly unknown[]): void {
    this.values = values;
    this.from = 0;
    this.to = values.length;
  }
}

function* joinGroups(groups: Groups, kind: JoinKind): Generator<Pairs> {
  const keepsLeft = kind === 'left' || kind === 'full' || kind === 'subtract';
  const keepsRight = kind === 'right' || kind === 'full';
  const isPaired = kind !== 'subtract' && kind !== 'intersect';
  const left = new Run();
  const right = new Run();
  let keys: unknown[] = [];
  let values: unknown[] = [];
  let length = 1;
  for (let position = 0; position < groups.keys.length; position++) {
    left.moveTo(groups, position, 0);
    right.moveTo(groups, position, 1);
    if (right.from === right.to) {
      if (keepsLeft) right.cover(ABSENT);
    } else if (kind === 'subtract') continue;
    else if (left.from === left.to) {
      if (keepsRight) left.cover(ABSENT);
    } else if (kind === 'intersect') {
      left.cover(ABSENT);
      right.cover(ABSENT);
    }
    const key = groups.keys[position];
    for (let i = left.from; i < left.to; i++) {
      const value = left.values[i];
      for (let j = right.from; j < right.to; j++) {
        keys.push(key);
        if (values.push(isPaired ? [value, right.values[j]] : value) < length) continue;
        length = nextLength(length, [key, values[0]]);
        yield { keys, values };
        [keys, values] = [[], []];
      }
    }
  }
  if (keys.length > 0) yield { keys, values };
}

/** 'subtract' keeps the left pairs without a partner, and 'intersect' each common key once. */
export function join(kind: JoinKind, inputs: Source[], task: Task): Source {
  function* pairs(): Generator<Pairs> {
    for (const groups of group(inputs.map(pairsOf), task)) yield* joinGroups(groups, kind);
  }
  return fromPairs(pairs());
}

export function sortPartition(ascending: boolean, [input]: Source[], task: Task): Source {
  return fromPairs(sort(pairsOf(input), ascending, task));
}

export function* valuesOf(_args: unknown, [input]: Source[]): Generator<unknown[]> {
  for (const { values } of pairsOf(input))
    yield Array.isArray(values) ? values : Array.from(values);
}

export function* lookup({ key }: { key: unknown }, [input]: Source[]): Generator<unknown[]> {
  for (const { keys, values } of pairsOf(input)) {
    const found: unknown[] = [];
    for (let i = 0; i < keys.length; i++) if (keysEqual(keys[i], key)) found.push(values[i]);
    if (found.length > 0) yield found;
  }
}

/** Makes each record the key of a pair with the value 1. */
export function asKeys(_args: unknown, [input]: Source[]): Source {
  function* pairs(): Generator<Pairs> {
    for (const keys of input) yield { keys, values: new Int32Array(keys.length).fill(1) };
  }
  return fromPairs(pairs());
}

export function add(a: number, b: number): number {
  return a + b;
}
