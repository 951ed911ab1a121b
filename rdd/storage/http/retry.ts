import { setTimeout as sleep } from 'node:timers/promises';
import { HttpError, hasStatus } from './http-error.js';

const MAX_FAILURES = 9;
const BACKOFF_MS = { first: 100, most: 5000 };
const MAX_RETRY_AFTER_MS = 60_000;
/** A server that has never accepted a connection is tried for only this long. */
const UNREACHABLE_MS = 500;
const MAX_RENEWALS = 2;

/** The state of one operation across its attempts. */
interface Retry {
  /** Whether the last attempt was refused in a way that a new signature might cure. */
  isRenewal: boolean;
  /** Failures since the last progress. An attempt that makes progress sets it to 0. */
  failures: number;
}

function delayAfter({ headers }: HttpError, failures: number): number {
  const backoff = Math.min(BACKOFF_MS.most, BACKOFF_MS.first * 2 ** (failures - 1));
  const header = headers['retry-after'] ?? '';
  const asked = /^\d+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now();
  // The random share keeps throttled workers from all coming back at once.
  return Math.max(backoff * (0.5 + Math.random() / 2), Math.min(asked || 0, MAX_RETRY_AFTER_MS));
}

/** Repeats an operation that fails for a passing cause, with exponential back-off or `Retry-After`. */
export async function withRetries<T>(attempt: (retry: Retry) => Promise<T>): Promise<T> {
  const retry = { isRenewal: false, failures: 0 };
  const startedAt = performance.now();
  for (let renewals = 0; ; ) {
    try {
      return await attempt(retry);
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      retry.isRenewal = !error.isTransient && hasStatus(error, 400, 401, 403);
      if (retry.isRenewal && ++renewals <= MAX_RENEWALS) continue;
      if (!error.isTransient || ++retry.failures >= MAX_FAILURES) throw error;
      if (error.isUnreachable && performance.now() - startedAt > UNREACHABLE_MS) throw error;
      await sleep(delayAfter(error, retry.failures));
    }
  }
}
