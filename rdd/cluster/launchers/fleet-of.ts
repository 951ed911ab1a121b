import { ClusterError } from '../../errors.js';
import type { ClusterConfig } from '../config.js';
import type { Fleet, Launcher, WorkerLink } from '../launcher.js';
import { bootWorker } from './boot.js';
import type { HostFacts } from './host/supervisor.js';
import type { Place } from './place.js';
import { placesOf } from './places.js';
import { readSettings } from './settings.js';

const HOST_TIMEOUT_S = 60;
const QUEUE_TIMEOUT_S = 600;
const QUEUE_GRACE_MS = 5000;

const majorOf = (version: string): string => version.split('.')[0];

/**
 * The fleet of a config. `observe` hears what each host reports about itself. With it, no
 * worker waits in a queue for longer than the start timeout.
 */
export function fleetOf(
  config: string | ClusterConfig,
  warn: (message: string) => void,
  observe?: (name: string, facts: HostFacts) => void,
): Fleet {
  const settings = readSettings(config);
  const { minWorkers = 1, sharedPaths = [], peerPorts } = settings;
  const { places, close } = placesOf(settings, warn);
  const nodeMajors = new Set([majorOf(process.versions.node)]);
  let running = 0;

  async function launch(place: Place, signal: AbortSignal): Promise<WorkerLink> {
    signal.throwIfAborted();
    const seconds = settings.startTimeout ?? (place.queued ? QUEUE_TIMEOUT_S : HOST_TIMEOUT_S);
    const attempt = new AbortController();
    const cancel = (): void => attempt.abort(signal.reason);
    signal.addEventListener('abort', cancel);
    const timer = setInterval(() => {
      // While enough others work, a queued worker keeps its place and joins when its turn comes.
      if (place.queued && !observe && running >= minWorkers) return;
      const remedy = 'To wait longer, raise "startTimeout" in the cluster config.';
      attempt.abort(new ClusterError(`No worker started within ${seconds} s. ${remedy}`));
    }, seconds * 1000).unref();
    try {
      const { link, facts } = await bootWorker(place, attempt.signal);
      running++;
      void link.closed.then(() => running--);
      observe?.(place.name, facts);
      if (!nodeMajors.has(majorOf(facts.nodeVersion))) {
        nodeMajors.add(majorOf(facts.nodeVersion));
        warn(
          `${place.name} runs Node ${facts.nodeVersion} and this machine ${process.versions.node}. ` +
            'Tasks can use only what both have; "node" in the cluster config picks another.',
        );
      }
      return link;
    } finally {
      clearInterval(timer);
      signal.removeEventListener('abort', cancel);
    }
  }

  const launchers = places.map((place): Launcher => {
    const { name, cores, memory, address } = place;
    return { name, cores, memory, address, launch: (signal) => launch(place, signal) };
  });
  const graceMs = places.some((place) => place.queued) ? QUEUE_GRACE_MS : undefined;
  return { launchers, minWorkers, graceMs, sharedPaths, peerPorts, close };
}
