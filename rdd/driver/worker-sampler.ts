import type { MonitorEvent } from '../monitor/events.js';
import type { RemoteWorker } from './remote-worker.js';

/** The time between two samples of a worker. */
export const SAMPLE_INTERVAL_MS = 500;

/** Asks workers for their state on behalf of the monitors, with one open request to each at most. */
export class WorkerSampler {
  readonly #listsCache: boolean;
  readonly #report: (event: MonitorEvent) => void;
  readonly #asked = new Set<RemoteWorker>();

  constructor(listsCache: boolean, report: (event: MonitorEvent) => void) {
    this.#listsCache = listsCache;
    this.#report = report;
  }

  /** Samples those of these workers that have answered the last request. */
  sampleIfAnswered(workers: Iterable<RemoteWorker>): void {
    for (const worker of workers) if (!this.#asked.has(worker)) void this.#sample(worker);
  }

  /** Resolves when all these workers have answered, or after one interval. */
  async sampleNow(workers: Iterable<RemoteWorker>): Promise<void> {
    await Promise.race([
      Promise.all(Array.from(workers, (worker) => this.#sample(worker))),
      new Promise((resolve) => setTimeout(resolve, SAMPLE_INTERVAL_MS).unref()),
    ]);
  }

  async #sample(worker: RemoteWorker): Promise<void> {
    this.#asked.add(worker);
    // The call fails if the worker is lost, which the pool reports.
    const sample = await worker.channel
      .call('sample', { listsCache: this.#listsCache })
      .catch(() => undefined);
    this.#asked.delete(worker);
    if (sample) this.#report({ kind: 'sampled', worker: worker.id, sample });
  }
}
