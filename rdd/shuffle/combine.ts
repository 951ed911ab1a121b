import { estimateSize } from '../codec/size.js';
import { estimateBatchBytes } from '../task/batch-size.js';
import type { PairBatch } from '../task/batch-source.js';
import type { NoteFailure } from '../task/failed-call.js';
import { specializeLoop } from '../task/specialize.js';
import type { Task } from '../task/task.js';
import { batchesInOrder } from './batches-in-order.js';
import { GrowableColumn, MAX_VALUES } from './growable-column.js';
import { HashSpill, MAX_SPILL_DEPTH, SPILL_BUCKETS } from './hash-spill.js';
import { KeyIndex } from './key-index.js';

/** How the values of one key are folded into a state, as in Spark's `Aggregator`. */
export interface Combiner {
  /** Makes a key's state from its first value. By default the value itself is the state. */
  create?: (value: unknown) => unknown;
  merge: (state: unknown, value: unknown) => unknown;
  note?: NoteFailure | undefined;
}

/**
 * Folds each value into its key's state. Ids are given out in order, so an id past the last state
 * belongs to a new key.
 */
function foldBatch(
  states: GrowableColumn,
  ids: Int32Array,
  keys: ArrayLike<unknown>,
  values: ArrayLike<unknown>,
  { create, merge, note }: Combiner,
): void {
  let i = 0;
  try {
    for (; i < values.length; i++) {
      const id = ids[i];
      if (id < states.length) states.set(id, merge(states.get(id), values[i]));
      else states.push(create ? create(values[i]) : values[i]);
    }
  } catch (error) {
    const into = ids[i] < states.length && { into: { state: states.get(ids[i]) } };
    note?.(error, { record: [keys[i], values[i]], ...into });
    throw error;
  }
}

/** The in-memory state of `combine`: the distinct keys, and one state for each key id. */
class CombineTable {
  readonly index = new KeyIndex();
  readonly states = new GrowableColumn();
  #ids = new Int32Array(0);
  #last = 0;

  add({ keys, values }: PairBatch, combiner: Combiner, fold = foldBatch): void {
    if (this.#ids.length < keys.length) this.#ids = new Int32Array(keys.length);
    this.index.addAll(keys, this.#ids, 0);
    fold(this.states, this.#ids, keys, values, combiner);
    this.#last = this.#ids[Math.max(0, keys.length - 1)];
  }

  /**
   * Estimates the table's heap bytes. States may grow, so they are sampled on every call. The state
   * touched last is always measured, because it probably belongs to a frequent key.
   */
  size(): number {
    const { items } = this.states;
    const states = items
      ? estimateBatchBytes(items) + estimateSize(items[this.#last])
      : this.states.size();
    return this.index.size() + states;
  }
}

/**
 * Folds `input` into `table` and returns it. If the table outgrows memory, this returns two spills
 * instead: the states so far, and the pairs that were not yet read.
 */
function fill(
  table: CombineTable,
  input: Iterable<PairBatch>,
  combiner: Combiner,
  task: Task,
  depth: number,
): CombineTable | [HashSpill, HashSpill] {
  const memory = task.reserveMemory();
  const fold = specializeLoop(foldBatch, combiner.merge);
  const batches = input[Symbol.iterator]();
  for (let step = batches.next(); !step.done; step = batches.next()) {
    table.add(step.value, combiner, fold);
    const fits = memory.resize(table.size()) && table.index.length < MAX_VALUES;
    if (fits || table.index.length <= 1 || depth === MAX_SPILL_DEPTH) continue;
    const states = new HashSpill(task, depth);
    states.addAll({ keys: table.index.keys.view(), values: table.states.view() });
    states.finish();
    table.index.free();
    table.states.free();
    memory.release();
    const rest = new HashSpill(task, depth);
    for (step = batches.next(); !step.done; step = batches.next()) rest.addAll(step.value);
    rest.finish();
    return [states, rest];
  }
  memory.release();
  return table;
}

function restore(states: Iterable<PairBatch>): CombineTable {
  const table = new CombineTable();
  for (const batch of states) table.add(batch, { merge: (state) => state });
  return table;
}

/**
 * Folds each key's values in their order of arrival. When the table outgrows memory, its states and
 * the rest of the input go to disk by hash, and each part resumes from those states. A spill thus
 * never regroups a fold, and floating-point sums come out the same under any budget.
 */
export function* combine(
  input: Iterable<PairBatch>,
  combiner: Combiner,
  task: Task,
  depth = 0,
  resumed: Iterable<PairBatch> = [],
): Generator<PairBatch> {
  const filled = fill(restore(resumed), input, combiner, task, depth);
  if (filled instanceof CombineTable) {
    const memory = task.reserveMemory();
    memory.resize(filled.size());
    yield* batchesInOrder(filled.index.keys, filled.states, filled.index.order());
    return memory.release();
  }
  const [states, rest] = filled;
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    yield* combine(rest.read(bucket), combiner, task, depth + 1, states.read(bucket));
  }
  states.remove();
  rest.remove();
}
