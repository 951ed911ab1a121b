import { setTimeout as sleep } from 'node:timers/promises';
import { ClusterError } from '../../../errors.js';
import { unlessAborted } from '../shell/waiting.js';

const MOST_DROPS = 5;
const PAUSE_MS = 300;

/** A host or its jump host hung up at once, as sshd does with the logins beyond `MaxStartups`. */
export class ConnectionDroppedError extends ClusterError {}

/** Repeats the dropped logins of one cluster. */
export class DroppedLogins {
  #successes = 0;

  /**
   * Calls `logIn` until it is not dropped. A crowd takes longer the larger it is, so this gives up
   * only after several drops during which no other login got through.
   */
  async retry<T>(logIn: () => Promise<T>, signal: AbortSignal): Promise<T> {
    let seen = this.#successes;
    for (let drops = 0; ; ) {
      try {
        const result = await logIn();
        this.#successes++;
        return result;
      } catch (error) {
        drops = seen === this.#successes ? drops + 1 : 1;
        seen = this.#successes;
        if (!(error instanceof ConnectionDroppedError) || drops > MOST_DROPS) throw error;
        const pause = sleep(drops * PAUSE_MS * (1 + Math.random()), undefined, { signal });
        await unlessAborted(pause, signal);
      }
    }
  }
}
