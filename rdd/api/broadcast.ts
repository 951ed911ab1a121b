import { Handle, registerHandle } from '../codec/handle.js';
import { RddError } from '../errors.js';
import { evictPayload, type Payload } from '../lineage/payload.js';
import { threadState } from '../task/thread-state.js';

const originals = new Map<number, WeakRef<Broadcast<unknown>>>();
const finalizer = new FinalizationRegistry<number>((id) => originals.delete(id));

/**
 * A read-only value that is sent to each worker once and unpacked once per thread, whereas a
 * captured variable is unpacked for each task. Create one with `sc.broadcast`. Workers free it once
 * nothing on the driver refers to it.
 */
export class Broadcast<T> extends Handle {
  readonly #id: number;
  #payload: Payload | undefined;
  #value: T | undefined;
  #state: 'here' | 'remote' | 'destroyed';

  /** @internal */
  constructor(id: number, original?: { value: T; payload: Payload }) {
    super();
    this.#id = id;
    this.#payload = original?.payload;
    this.#value = original?.value;
    this.#state = original ? 'here' : 'remote';
    if (!original) return;
    originals.set(id, new WeakRef(this));
    finalizer.register(this, id);
  }

  /** @internal */
  static of<T>(value: T, payload: Payload): Broadcast<T> {
    // One created inside a task gets a negative id, which cannot collide with the driver's ids.
    return new Broadcast(threadState.worker ? -payload.id : payload.register(), { value, payload });
  }

  /** The value as it was when broadcast. Tasks must not change it. */
  get value(): T {
    if (this.#state !== 'here') this.#load();
    return this.#value as T;
  }

  /** Frees the workers' copies. They fetch it again if they need it. */
  unpersist(): void {
    if (this.#payload) evictPayload(this.#id);
  }

  /**
   * Frees the value on the driver and the workers. No RDD that uses it may run afterwards, even to
   * recover a partition.
   */
  destroy(): void {
    this.#payload?.unregister();
    this.#payload = this.#value = undefined;
    this.#state = 'destroyed';
  }

  /** @internal */
  get payloadId(): number {
    return this.#id;
  }

  /** @internal */
  toWire(): number {
    if (this.#state === 'destroyed') this.#load();
    return this.#id;
  }

  #load(): void {
    if (this.#state === 'destroyed' || !threadState.worker) {
      throw new RddError('This broadcast was destroyed. Broadcast the value again.');
    }
    this.#value = threadState.worker.broadcast(this.#id) as T;
    this.#state = 'here';
  }
}

registerHandle(
  'broadcast',
  Broadcast,
  (id) => originals.get(id as number)?.deref() ?? new Broadcast(id as number),
);
