import { Handle, registerHandle } from '../codec/handle.js';
import { RddError } from '../errors.js';
import type { Payload } from '../lineage/payload.js';
import type { LazyCell } from '../task/lazy-cell.js';
import { threadState } from '../task/thread-state.js';

/**
 * A value that each task thread makes for itself on first use, and keeps for later tasks and jobs:
 * a connection, a model or a cache. Create one with `sc.lazy`.
 */
export class Lazy<T> extends Handle {
  /**
   * The packed functions, which the workers fetch.
   * @internal
   */
  readonly payload: Payload | undefined;
  readonly #id: number;
  #cell: LazyCell<T> | undefined;

  /** @internal */
  constructor(id: number, original?: { cell: LazyCell<T>; payload: Payload }) {
    super();
    this.#id = id;
    this.#cell = original?.cell;
    this.payload = original?.payload;
  }

  /**
   * This thread's value, or a promise of it if the factory is async. Read on the driver, it is the
   * driver's own.
   */
  get value(): T {
    this.#cell ??= threadState.worker?.lazy(this.#id) as LazyCell<T> | undefined;
    if (this.#cell) return this.#cell.value;
    throw new RddError('This lazy value came back from a task. Use the one that sc.lazy returned.');
  }

  /** @internal */
  get payloadId(): number {
    return this.#id;
  }

  /** @internal */
  toWire(): number {
    return this.#id;
  }
}

registerHandle('lazy', Lazy, (id) => new Lazy(id as number));
