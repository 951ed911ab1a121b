import { type Limit, type Resources, shareOf } from '../limits.js';
import { sizeWorker, type WantedSize } from '../worker-size.js';
import { waitAtMost } from './shell/waiting.js';
import type { Grant, WorkerSlot } from './shell/worker-slot.js';

/** A manager's grant is final, so the context's options can only lower it. */
function sizeWithinGrant(
  limits: Limit[],
  { sharedBy = 1, ...granted }: Grant,
  cores: number | undefined,
  options: WantedSize,
): Resources {
  const ofHost = shareOf(limits, () => sharedBy);
  const share = shareOf([
    { id: 'host', ...ofHost },
    { id: 'manager', ...granted },
    { id: 'options', cores: options.cores, memory: options.memory && 2 * options.memory },
  ]);
  return sizeWorker(share, { cores });
}

/**
 * Divides machines and cgroups among the workers that run in them. Only the hosts can tell which
 * those are, since one machine may have many names.
 */
export class HostShares {
  readonly #patienceMs: number | undefined;
  /** The ids of the limits that each slot's host reported last. */
  readonly #reported = new Map<WorkerSlot, Set<string>>();
  readonly #firstReports = new Map<WorkerSlot, Promise<void>>();

  /** `patienceMs` bounds a worker's wait for the other hosts. By default there is no bound. */
  constructor(patienceMs: number | undefined) {
    this.#patienceMs = patienceMs;
  }

  /** Notes a launch in `slot`, which resolves with the limits that its host reports. */
  expect(slot: WorkerSlot, limits: Promise<Limit[]>): void {
    const report = limits.then(
      (found) => void this.#reported.set(slot, new Set(found.map(({ id }) => id))),
      () => {},
    );
    if (!this.#firstReports.has(slot)) this.#firstReports.set(slot, report);
  }

  /** Sizes the worker of `slot`, once the first launch on every host has succeeded or failed. */
  async size(slot: WorkerSlot, limits: Limit[], options: WantedSize): Promise<Resources> {
    if (slot.grant) return sizeWithinGrant(limits, slot.grant, slot.cores, options);
    const wanted = { cores: slot.cores ?? options.cores, memory: slot.memory ?? options.memory };
    const reports = Promise.all(this.#firstReports.values());
    await (this.#patienceMs === undefined ? reports : waitAtMost(this.#patienceMs, reports));
    const sharers = ({ id }: Limit): number =>
      [...this.#reported.values()].filter((ids) => ids.has(id)).length;
    return sizeWorker(shareOf(limits, sharers), wanted);
  }
}
