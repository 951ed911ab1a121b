const registered = new Map<number, WeakRef<Payload>>();
/**
 * Each running context adds a listener here, which frees its workers' copies of an evicted payload.
 */
export const payloadEvictionListeners = new Set<(id: number) => void>();
const finalizer = new FinalizationRegistry<number>((id) => {
  if (registered.delete(id)) evictPayload(id);
});
/**
 * Other payloads hold the id of a broadcast, a lazy value or a class. Such ids are odd and counted
 * apart, so that those bytes do not depend on which jobs ran before, and a rerun can recognise them.
 */
const lastIds = { referenced: -1, code: 0 };

/**
 * The serialised snapshot of an operator's code or of a broadcast value, which is sent to the
 * workers.
 */
export class Payload {
  #id: number | undefined;
  readonly bytes: Uint8Array;
  /**
   * The broadcasts, accumulators and classes that the bytes refer to, held so that they live as long as the
   * payload.
   */
  readonly handles: readonly object[];
  /** In an in-thread context nothing is packed, and this is the value itself. A class's snapshot has the class. */
  readonly value: unknown;

  constructor(bytes: Uint8Array, handles: readonly object[], value?: unknown) {
    this.bytes = bytes;
    this.handles = handles;
    this.value = value;
  }

  /** The id by which other payloads refer to this one. */
  get id(): number {
    if (this.#id === undefined) this.#id = lastIds.referenced += 2;
    return this.#id;
  }

  /** Works like `register`, for the code of a task, to which nothing else refers. */
  registerCode(): number {
    if (this.#id === undefined) this.#id = lastIds.code += 2;
    return this.register();
  }

  /**
   * Lets workers fetch the payload for as long as anything on the driver refers to it, and returns
   * its id.
   */
  register(): number {
    if (!registered.has(this.id)) {
      registered.set(this.id, new WeakRef(this));
      finalizer.register(this, this.id);
    }
    return this.id;
  }

  /** Stops serving the payload, and frees the workers' copies. */
  unregister(): void {
    if (registered.delete(this.id)) evictPayload(this.id);
  }

  /** Equal bytes mean equal code with equal captured values. */
  equals(other: Payload): boolean {
    return (
      this === other || (this.bytes.length > 0 && Buffer.compare(this.bytes, other.bytes) === 0)
    );
  }
}

/** Returns the registered payload with this id, unless it was unregistered or garbage-collected. */
export function findPayload(id: number): Payload | undefined {
  return registered.get(id)?.deref();
}

/** Frees the workers' copies of a payload. They fetch it again when they need it. */
export function evictPayload(id: number): void {
  for (const release of payloadEvictionListeners) release(id);
}
