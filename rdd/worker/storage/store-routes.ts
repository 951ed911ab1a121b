import { messageOf } from '../../errors.js';
import type { RpcChannel } from '../../wire/channel.js';
import type { DriverApi } from '../../wire/messages.js';

/** Decides for each store whether this worker reaches it itself, or goes through the driver. */
export class StoreRoutes {
  readonly #driver: RpcChannel<DriverApi>;
  /** Why each relayed store is relayed. */
  readonly #relayed = new Map<string, string>();

  constructor(driver: RpcChannel<DriverApi>) {
    this.#driver = driver;
  }

  /** Returns why a store is relayed, or undefined if it is not. */
  reasonFor(store: string): string | undefined {
    return this.#relayed.get(store);
  }

  /**
   * Runs `direct`, and `relay` if that gives nothing or its request fails. The driver has the last
   * word, since from this host the store's address may be blocked, or lead to another server. Only
   * if the driver succeeds is the store relayed from then on. `action` completes "Cannot".
   */
  async run<T>(
    store: string,
    action: string,
    direct: () => Promise<T | undefined>,
    relay: () => Promise<T>,
  ): Promise<T> {
    if (this.#relayed.has(store)) return relay();
    let reason: string | undefined;
    try {
      const result = await direct();
      if (result !== undefined) return result;
    } catch (error) {
      const { HttpError, explainHttpError } = await import('../../storage/http/http-error.js');
      // A service that is overloaded would be no better for the driver.
      if (error instanceof HttpError && error.isTransient && error.status)
        throw explainHttpError(error, action);
      reason =
        error instanceof HttpError ? messageOf(error) : 'it got another answer than the driver';
    }
    const result = await relay();
    if (reason && !this.#relayed.has(store)) {
      this.#relayed.set(store, reason);
      this.#driver.send('storeRelayed', { store, reason });
    }
    return result;
  }
}
