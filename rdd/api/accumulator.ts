import { unpack } from '../closure/unpack.js';
import type { Packed } from '../codec/batch.js';
import { cloneValue } from '../codec/clone.js';
import { Handle, registerHandle } from '../codec/handle.js';
import { RddError } from '../errors.js';
import { previewValue } from '../task/preview-value.js';
import { threadState } from '../task/thread-state.js';

type Merge<T> = (total: T, term: T) => T;
type Wire = [id: number, type: string, merge: Uint8Array | null];

const originals = new Map<number, WeakRef<Accumulator<unknown>>>();
const finalizer = new FinalizationRegistry<number>((id) => originals.delete(id));
/** What each accumulator's packed `merge` refers to, which must live as long as it does. */
const retained = new WeakMap<object, object[]>();
let lastId = 0;

/**
 * A total that tasks add to and the driver reads. Create one with `sc.accumulator`.
 *
 * A partition that is recomputed after a failure or an eviction is counted only once. A partition
 * that is not stored, and that each action therefore computes again, is counted for each action.
 */
export class Accumulator<T = number> extends Handle {
  readonly #wire: Wire;
  readonly #merge: Merge<T>;
  /** The total, which only the original has. The copies in tasks have none. */
  readonly #total: { value: T } | undefined;

  private constructor(wire: Wire, merge: Merge<T> | undefined, total?: { value: T }) {
    super();
    this.#wire = wire;
    this.#merge = merge ?? ((a, b) => ((a as number) + (b as number)) as T);
    this.#total = total;
  }

  /** @internal `pack` is passed in, so that a task thread need not load the packer with this class. */
  static create<T>(
    initial: T,
    merge: Merge<T> | undefined,
    pack: (value: unknown, name: string) => Packed,
  ): Accumulator<T> {
    if (!merge && typeof initial !== 'number' && typeof initial !== 'bigint') {
      throw new RddError(
        `An accumulator of ${previewValue(initial)} needs a function that adds two values, as its second argument.`,
      );
    }
    // One created inside a task gets a negative id, which cannot collide with the driver's ids.
    const id = threadState.worker ? -++lastId : ++lastId;
    const packed = merge && pack(merge, 'add');
    const wire: Wire = [id, typeof initial, packed?.bytes ?? null];
    const accumulator = new Accumulator(wire, merge, { value: cloneValue(initial) });
    if (packed) retained.set(accumulator, packed.handles);
    originals.set(id, new WeakRef(accumulator as Accumulator<unknown>));
    finalizer.register(accumulator, id);
    return accumulator;
  }

  /** @internal */
  static revive(wire: Wire): Accumulator<unknown> {
    const [id, , merge] = wire;
    return (
      originals.get(id)?.deref() ??
      new Accumulator(wire, merge ? (unpack(merge) as Merge<unknown>) : undefined)
    );
  }

  /** The total of all finished jobs. Only the driver can read it. */
  get value(): T {
    if (this.#total) return this.#total.value;
    throw new RddError(
      "A task cannot read an accumulator's value, only add to it. Read it on the driver, after an action.",
    );
  }

  /**
   * Adds a term. In a task, the term reaches `value` when the job ends, and only if that attempt is
   * the accepted one.
   */
  add(term: T): void {
    const [id, type, hasMerge] = this.#wire;
    if (!hasMerge && typeof term !== type)
      throw new RddError(`This accumulator adds ${type}s, but got ${previewValue(term)}.`);
    if (this.#total) {
      this.#total.value = this.#merge(this.#total.value, term);
      return;
    }
    const { task } = threadState;
    if (!task)
      throw new RddError(
        'An accumulator was used after its task had ended. Await all work inside the task.',
      );
    let sums = task.accumulatorTerms.get(task.scope);
    if (!sums) {
      sums = new Map();
      task.accumulatorTerms.set(task.scope, sums);
    }
    sums.set(id, sums.has(id) ? this.#merge(sums.get(id) as T, term) : cloneValue(term));
  }

  /** @internal */
  toWire(): Wire {
    return this.#wire;
  }
}

/**
 * Adds a task's term to the driver's accumulator with this id, unless that has been
 * garbage-collected.
 * @internal
 */
export function addToAccumulator(id: number, term: unknown): void {
  originals.get(id)?.deref()?.add(term);
}

registerHandle('accumulator', Accumulator as never, (wire) => Accumulator.revive(wire as Wire));
