import type { WorkerSettings } from '../wire/messages.js';

/** Notices that the driver was suspended or blocked for longer than a remote worker waits for it. */
export class SleepWatch {
  // The wall clock, because the monotonic one stands still while a laptop sleeps.
  #lastTick = Date.now();
  #slept = 0;
  #wokeAt = -Infinity;

  constructor(private readonly settings: WorkerSettings) {}

  /** Call it with every heartbeat that the driver sends. */
  tick(): void {
    const now = Date.now();
    if (now - this.#lastTick > this.settings.driverTimeout)
      [this.#slept, this.#wokeAt] = [now - this.#lastTick, now];
    this.#lastTick = now;
  }

  /** Explains the loss of the worker, if it was noticed soon after such a sleep. */
  causeOfLoss(): string | undefined {
    this.tick();
    const { driverTimeout, heartbeatTimeout } = this.settings;
    if (this.#lastTick - this.#wokeAt > 2 * heartbeatTimeout) return undefined;
    return (
      `the driver was asleep or blocked for ${Math.round(this.#slept / 1000)} s, and workers wait ` +
      `${driverTimeout / 1000} s for it (raise driverTimeout or RDD_DRIVER_TIMEOUT to wait longer)`
    );
  }
}
