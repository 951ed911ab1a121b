import { estimateSize } from '../codec/size.js';
import { batchSize, type Pairs } from '../task/batches.js';
import { specialized } from '../task/specialize.js';
import type { Task } from '../task/task.js';
import { Column, MAX_VALUES } from './column.js';
import { HashSpill, MAX_SPILL_DEPTH, SPILL_BUCKETS } from './hash-spill.js';
import { KeyIndex } from './key-index.js';
import { inOrder } from './ordered.js';

export interface Combiner {
  /** Makes a key's state from its first value. Left out, the value itself is the state. */
  create?: (value: unknown) => unknown;
  merge: (state: unknown, value: unknown) => unknown;
}

/** A key's number is new exactly when it is the next one. */
function foldBatch(
  states: Column,
  numbers: Int32Array,
  values: ArrayLike<unknown>,
  { create, merge }: Combiner,
): void {
  for (let i = 0; i < values.length; i++) {
    const number = numbers[i];
    if (number < states.length) states.set(number, merge(states.get(number), values[i]));
    else states.push(create ? create(values[i]) : values[i]);
  }
}

class Table {
  readonly index = new KeyIndex();
  readonly states = new Column();
  #numbers = new Int32Array(0);
  #last = 0;

  add({ keys, values }: Pairs, combiner: Combiner, fold = foldBatch): void {
    if (this.#numbers.length < keys.length) this.#numbers = new Int32Array(keys.length);
    this.index.addAll(keys, this.#numbers, 0);
    fold(this.states, this.#numbers, values, combiner);
    this.#last = this.#numbers[Math.max(0, keys.length - 1)];
  }

  /** States may grow, so they are sampled afresh. The last one touched stands for a hot key. */
  size(): number {
    const { items } = this.states;
    const states = items ? batchSize(items) + estimateSize(items[this.#last]) : this.states.size();
    return this.index.size() + states;
  }
}

/** Returns the finished table, or the states and the unread pairs on disk when it did not fit. */
function fill(
  table: Table,
  input: Iterable<Pairs>,
  combiner: Combiner,
  task: Task,
  depth: number,
): Table | [HashSpill, HashSpill] {
  const lease = task.lease();
  const fold = specialized(foldBatch, combiner.merge);
  const batches = input[Symbol.iterator]();
  for (let step = batches.next(); !step.done; step = batches.next()) {
    table.add(step.value, combiner, fold);
    const fits = lease.fits(table.size()) && table.index.length < MAX_VALUES;
    if (fits || table.index.length <= 1 || depth === MAX_SPILL_DEPTH) continue;
    const states = new HashSpill(task, depth);
    states.addAll({ keys: table.index.keys.view(), values: table.states.view() });
    states.finish();
    table.index.free();
    table.states.free();
    lease.release();
    const rest = new HashSpill(task, depth);
    for (step = batches.next(); !step.done; step = batches.next()) rest.addAll(step.value);
    rest.finish();
    return [states, rest];
  }
  lease.release();
  return table;
}

function restore(states: Iterable<Pairs>): Table {
  const table = new Table();
  for (const batch of states) table.add(batch, { merge: (state) => state });
  return table;
}

/**
 * Folds each key's values in their order of arrival. When the table outgrows memory, its states and
 * the rest of the input go to disk by hash, and each part resumes from those states. A spill thus
 * never regroups a fold, and floating-point sums come out the same under any budget.
 */
export function* combine(
  input: Iterable<Pairs>,
  combiner: Combiner,
  task: Task,
  depth = 0,
  resumed: Iterable<Pairs> = [],
): Generator<Pairs> {
  const filled = fill(restore(resumed), input, combiner, task, depth);
  if (filled instanceof Table) {
    const lease = task.lease();
    lease.fits(filled.size());
    yield* inOrder(filled.index.keys, filled.states, filled.index.order());
    return lease.release();
  }
  const [states, rest] = filled;
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    yield* combine(rest.read(bucket), combiner, task, depth + 1, states.read(bucket));
  }
  states.remove();
  rest.remove();
}
