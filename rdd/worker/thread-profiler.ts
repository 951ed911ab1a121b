// Samples a task thread's CPU use, for the `profile` option.
import { Session } from 'node:inspector';

/**
 * A thread that is stopped or lost takes its unsent samples with it, so they are sent between tasks
 * at about this interval.
 */
const SEND_INTERVAL_MS = 2000;

/** Runs V8's sampling profiler on this thread, and passes each part of the profile to `send` as JSON. */
export class ThreadProfiler {
  readonly #session = new Session();
  readonly #send: (profile: string) => void;
  #sentAt = performance.now();

  constructor(send: (profile: string) => void) {
    this.#send = send;
    this.#session.connect();
    this.#session.post('Profiler.enable');
    this.#session.post('Profiler.start');
  }

  /** Sends the samples so far, unless it has done so recently. */
  sendIfDue(): void {
    if (performance.now() - this.#sentAt < SEND_INTERVAL_MS) return;
    this.stop();
    this.#session.post('Profiler.start');
    this.#sentAt = performance.now();
  }

  /** Sends the last samples. A session in the same thread calls back before `post` returns. */
  stop(): void {
    this.#session.post('Profiler.stop', (error, result) => {
      if (!error) this.#send(JSON.stringify(result.profile));
    });
  }
}
