// Combining before a shuffle, which costs more than it saves while few keys repeat.
import { hashKey } from '../codec/keys.js';
import type { PairBatch } from '../task/batch-source.js';
import type { NoteFailure } from '../task/failed-call.js';
import type { Task } from '../task/task.js';
import { type Combiner, combine } from './combine.js';

/** The share of repeated keys is measured over this many pairs at a time. */
const WINDOW = 4096;
/** Past some millions of keys the filter takes new keys for repeats, and so combining starts. */
const FILTER_BITS = 2 ** 23;

const slice = (values: ArrayLike<unknown>, from: number, to: number): ArrayLike<unknown> =>
  to - from === values.length ? values : (values as unknown[]).slice(from, to);

/** Reads pairs a window at a time, and finds repeated keys with a Bloom filter of one hash. */
class Windows {
  /** Whether at least half of the last window's keys had been met before. */
  repeat = false;
  ended = false;
  readonly #batches: Iterator<PairBatch>;
  readonly #seen = new Int32Array(FILTER_BITS / 32);
  readonly #bits = new Int32Array(WINDOW);
  #batch: PairBatch = { keys: [], values: [] };
  #from = 0;

  constructor(input: Iterable<PairBatch>) {
    this.#batches = input[Symbol.iterator]();
  }

  /** The pairs of the next window. It ends at the same pair however the input is batched. */
  *next(): Generator<PairBatch> {
    let repeats = 0;
    for (let left = WINDOW; left > 0 && !this.ended; ) {
      const batch = this.#take(left);
      left -= batch.keys.length;
      repeats += this.#countRepeats(batch.keys);
      if (batch.keys.length > 0) yield batch;
    }
    this.repeat = 2 * repeats >= WINDOW;
  }

  /** All the pairs that are left, if keys now repeat. */
  *restIfRepeating(): Generator<PairBatch> {
    while (this.repeat && !this.ended) {
      const batch = this.#take(Infinity);
      if (batch.keys.length > 0) yield batch;
    }
  }

  #take(most: number): PairBatch {
    if (this.#from === this.#batch.keys.length) {
      const step = this.#batches.next();
      if (step.done) this.ended = true;
      else [this.#batch, this.#from] = [step.value, 0];
    }
    const [{ keys, values }, from] = [this.#batch, this.#from];
    this.#from = Math.min(keys.length, from + most);
    return { keys: slice(keys, from, this.#from), values: slice(values, from, this.#from) };
  }

  #countRepeats(keys: ArrayLike<unknown>): number {
    const [seen, bits] = [this.#seen, this.#bits];
    for (let i = 0; i < keys.length; i++) bits[i] = hashKey(keys[i]) & (FILTER_BITS - 1);
    // In a loop of their own, the processor overlaps the filter's cache misses.
    let repeats = 0;
    for (let i = 0; i < keys.length; i++) {
      const bit = bits[i];
      repeats += (seen[bit >>> 5] >>> bit) & 1;
      seen[bit >>> 5] |= 1 << bit;
    }
    return repeats;
  }
}

/**
 * Shrinks a partition for a shuffle whose readers apply the same `merge`. A key may come out several
 * times, and its values keep their order.
 *
 * The first pairs cannot tell a short partition of distinct keys from a long one that will meet each
 * key many times. So pairs pass unchanged until half of their keys are repeats, and all later pairs
 * are combined. The first window is always combined, for the sake of a few large values. Only the
 * keys decide, so the output is the same under any memory budget.
 */
export function* combinePartly(
  input: Iterable<PairBatch>,
  merge: Combiner['merge'],
  task: Task,
  note?: NoteFailure,
): Generator<PairBatch> {
  const windows = new Windows(input);
  function* first(): Generator<PairBatch> {
    yield* windows.next();
    yield* windows.restIfRepeating();
  }
  yield* combine(first(), { merge, note }, task);
  while (!windows.repeat && !windows.ended) yield* windows.next();
  if (!windows.ended) yield* combine(windows.restIfRepeating(), { merge, note }, task);
}
