import { encodePairs } from '../codec/batch.js';
import { compareKeys } from '../codec/keys.js';
import { nextBatchLength } from '../task/batch-size.js';
import type { PairBatch } from '../task/batch-source.js';
import { type Block, segmentsOf } from '../task/block.js';
import { BlockWriter } from '../task/block-writer.js';
import type { Task } from '../task/task.js';
import { batchesInOrder } from './batches-in-order.js';
import { MAX_VALUES } from './growable-column.js';
import { PairSide } from './pair-side.js';
import { sortOrder } from './sort-order.js';

/** Each run being merged holds one batch in memory, so more runs than this take several passes. */
const MAX_RUNS = 64;

/** The current pair of one sorted run during a merge. */
class RunCursor {
  readonly run: number;
  key: unknown;
  value: unknown;
  readonly #batches: Iterator<PairBatch>;
  #batch: PairBatch = { keys: [], values: [] };
  #next = 0;

  constructor(run: number, batches: Iterable<PairBatch>) {
    this.run = run;
    this.#batches = batches[Symbol.iterator]();
  }

  advance(): boolean {
    while (this.#next === this.#batch.keys.length) {
      const step = this.#batches.next();
      if (step.done) return false;
      this.#batch = step.value;
      this.#next = 0;
    }
    this.key = this.#batch.keys[this.#next];
    this.value = this.#batch.values[this.#next++];
    return true;
  }
}

function* merge(runs: Block[], ascending: boolean, task: Task): Generator<PairBatch> {
  const sign = ascending ? 1 : -1;
  const compare = (a: RunCursor, b: RunCursor): number =>
    sign * compareKeys(a.key, b.key) || a.run - b.run;
  // A sorted array is already a valid binary heap.
  const heap = runs
    .map((run, i) => new RunCursor(i, task.read(segmentsOf(run, 0)).pairs()))
    .filter((cursor) => cursor.advance())
    .sort(compare);
  for (let length = 1; heap.length > 0; ) {
    const keys: unknown[] = [];
    const values: unknown[] = [];
    while (keys.length < length && heap.length > 0) {
      keys.push(heap[0].key);
      values.push(heap[0].value);
      const moved = heap[0].advance() ? heap[0] : (heap.pop() as RunCursor);
      let at = 0;
      for (let child = 1; child < heap.length; child = 2 * at + 1) {
        if (child + 1 < heap.length && compare(heap[child + 1], heap[child]) < 0) child++;
        if (compare(moved, heap[child]) < 0) break;
        heap[at] = heap[child];
        at = child;
      }
      if (heap.length > 0) heap[at] = moved;
    }
    length = nextBatchLength(length, [keys[0], values[0]]);
    yield { keys, values };
  }
  for (const run of runs) task.scratch?.remove(run);
}

function writeRun(sorted: Iterable<PairBatch>, task: Task): Block {
  const writer = new BlockWriter(task.scratch);
  for (const { keys, values } of sorted)
    writer.add(0, encodePairs(keys as unknown[], values as unknown[]));
  const run = writer.finish();
  task.metrics.spilled += run.bytes;
  return run;
}

/** Sorts pairs by key, stably, through sorted runs on disk when they outgrow memory. */
export function* sort(
  input: Iterable<PairBatch>,
  ascending: boolean,
  task: Task,
): Generator<PairBatch> {
  const memory = task.reserveMemory();
  let [keys, values] = [new PairSide('keys'), new PairSide('values')];
  const sorted = (): Iterable<PairBatch> =>
    batchesInOrder(keys.store, values.store, sortOrder(keys.store, ascending));
  let runs: Block[] = [];
  const spill = (): void => {
    runs.push(writeRun(sorted(), task));
    [keys, values] = [new PairSide('keys'), new PairSide('values')];
    memory.release();
  };
  for (const pairs of input) {
    keys.add(pairs);
    values.add(pairs);
    if (!memory.resize(keys.size() + values.size() + keys.length * 16) || keys.length >= MAX_VALUES)
      spill();
  }
  if (runs.length === 0) {
    yield* sorted();
    return memory.release();
  }
  spill();
  while (runs.length > MAX_RUNS) {
    const unmerged = runs;
    runs = [];
    while (unmerged.length > 0)
      runs.push(writeRun(merge(unmerged.splice(0, MAX_RUNS), ascending, task), task));
  }
  yield* merge(runs, ascending, task);
}
