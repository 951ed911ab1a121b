import type { Handle } from '../closure/handle.js';

/** Code up to this size travels with each task. Anything larger is fetched once per worker. */
export const INLINE_BYTES = 4096;

const fetchable = new Map<number, WeakRef<Parcel>>();
/** Each running context listens here, to free its workers' copies. */
export const parcelReleasers = new Set<(id: number) => void>();
const forgotten = new FinalizationRegistry<number>((id) => {
  if (fetchable.delete(id)) evictParcel(id);
});
let lastId = 0;

/** A snapshot of an operator's code or of a broadcast value, as it goes to the workers. */
export class Parcel {
  readonly id = ++lastId;
  readonly bytes: Uint8Array;
  /** Kept so that the broadcasts inside live as long as this does. */
  readonly handles: readonly Handle[];
  /** In an in-thread context nothing is packed, and this is the value itself. */
  readonly value: unknown;

  constructor(bytes: Uint8Array, handles: readonly Handle[], value?: unknown) {
    this.bytes = bytes;
    this.handles = handles;
    this.value = value;
  }

  /** Lets workers ask for it by id, for as long as anything on the driver refers to it. */
  offer(): number {
    if (!fetchable.has(this.id)) {
      fetchable.set(this.id, new WeakRef(this));
      forgotten.register(this, this.id);
    }
    return this.id;
  }

  withdraw(): void {
    if (fetchable.delete(this.id)) evictParcel(this.id);
  }

  /** Equal bytes mean equal code with equal captured values. */
  equals(other: Parcel): boolean {
    return (
      this === other || (this.bytes.length > 0 && Buffer.compare(this.bytes, other.bytes) === 0)
    );
  }
}

export function findParcel(id: number): Parcel | undefined {
  return fetchable.get(id)?.deref();
}

/** Frees the workers' copies. They fetch it again when they need it. */
export function evictParcel(id: number): void {
  for (const release of parcelReleasers) release(id);
}
