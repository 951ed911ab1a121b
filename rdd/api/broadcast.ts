import { Handle, registerHandle } from '../closure/handle.js';
import { evictParcel, type Parcel } from '../driver/parcel.js';
import { RddError } from '../errors.js';
import { current } from '../task/current.js';

const originals = new Map<number, WeakRef<Broadcast<unknown>>>();
const forgotten = new FinalizationRegistry<number>((id) => originals.delete(id));

/**
 * A read-only value that goes to each worker once and is unpacked once per thread, where a captured
 * variable is unpacked for each task. Workers free it when nothing on the driver refers to it.
 */
export class Broadcast<T> extends Handle {
  readonly #id: number;
  #parcel: Parcel | undefined;
  #value: T | undefined;
  #state: 'here' | 'remote' | 'destroyed';

  /** @internal */
  constructor(id: number, original?: { value: T; parcel: Parcel }) {
    super();
    this.#id = id;
    this.#parcel = original?.parcel;
    this.#value = original?.value;
    this.#state = original ? 'here' : 'remote';
    if (!original) return;
    originals.set(id, new WeakRef(this));
    forgotten.register(this, id);
  }

  /** @internal */
  static of<T>(value: T, parcel: Parcel): Broadcast<T> {
    // Those made inside a task must not be taken for the driver's.
    return new Broadcast(current.host ? -parcel.id : parcel.offer(), { value, parcel });
  }

  /** The value as it was when broadcast. Tasks must not change it. */
  get value(): T {
    if (this.#state !== 'here') this.#load();
    return this.#value as T;
  }

  /** Frees the workers' copies. They fetch it again if they need it. */
  unpersist(): void {
    if (this.#parcel) evictParcel(this.#id);
  }

  /** Frees it everywhere. No RDD that uses it may run afterwards, even to recover a partition. */
  destroy(): void {
    this.#parcel?.withdraw();
    this.#parcel = this.#value = undefined;
    this.#state = 'destroyed';
  }

  /** @internal */
  toWire(): number {
    if (this.#state === 'destroyed') this.#load();
    return this.#id;
  }

  #load(): void {
    if (this.#state === 'destroyed' || !current.host) {
      throw new RddError('This broadcast was destroyed. Broadcast the value again.');
    }
    this.#value = current.host.broadcast(this.#id) as T;
    this.#state = 'here';
  }
}

registerHandle(
  'broadcast',
  Broadcast,
  (id) => originals.get(id as number)?.deref() ?? new Broadcast(id as number),
);
