import { ClusterError } from '../../errors.js';
import type { ClusterConfig } from '../config.js';
import type { Launcher, WorkerCluster, WorkerLink } from '../launcher.js';
import { localeWarnings } from '../locale.js';
import { bootWorker } from './boot.js';
import type { HostInfo } from './host/supervisor.js';
import { HostShares } from './host-shares.js';
import { readSettings } from './settings/read-settings.js';
import type { WorkerSlot } from './shell/worker-slot.js';
import { slotsOf } from './slots.js';

const HOST_TIMEOUT_S = 60;
const QUEUE_TIMEOUT_S = 600;
const QUEUE_GRACE_MS = 5000;

const majorOf = (version: string): string => version.split('.')[0];

/**
 * Builds the cluster that a config describes. `observe` receives what each host reports about
 * itself. If it is given, the start timeout also applies to every worker that waits in a queue.
 */
export function remoteCluster(
  config: string | ClusterConfig,
  warn: (message: string) => void,
  observe?: (name: string, hostInfo: HostInfo) => void,
): WorkerCluster {
  const settings = readSettings(config);
  const { minWorkers = 1, sharedPaths = [], peerPorts, webhdfs } = settings;
  const { slots, close } = slotsOf(settings, warn);
  const nodeMajors = new Set([majorOf(process.versions.node)]);
  const checkedLocales = new Set<string>();
  const graceMs = slots.some((slot) => slot.grant) ? QUEUE_GRACE_MS : undefined;
  const shares = new HostShares(graceMs);
  let running = 0;

  async function launch(slot: WorkerSlot, signal: AbortSignal): Promise<WorkerLink> {
    signal.throwIfAborted();
    const seconds = settings.startTimeout ?? (slot.grant ? QUEUE_TIMEOUT_S : HOST_TIMEOUT_S);
    const attempt = new AbortController();
    const cancel = (): void => attempt.abort(signal.reason);
    signal.addEventListener('abort', cancel);
    const timer = setInterval(() => {
      // While enough other workers run, a queued worker stays in the queue and joins when it
      // starts.
      if (slot.grant && !observe && running >= minWorkers) return;
      const remedy = 'To wait longer, raise "startTimeout" in the cluster config.';
      attempt.abort(new ClusterError(`No worker started within ${seconds} s. ${remedy}`));
    }, seconds * 1000).unref();
    try {
      const booting = bootWorker(slot, attempt.signal);
      if (!slot.grant)
        shares.expect(
          slot,
          booting.then(({ hostInfo }) => hostInfo.limits),
        );
      const { link, hostInfo } = await booting;
      running++;
      void link.closed.then(() => running--);
      observe?.(slot.name, hostInfo);
      if (!checkedLocales.has(slot.name))
        localeWarnings(slot.name, hostInfo.locale).forEach((text) => void warn(text));
      checkedLocales.add(slot.name);
      if (!nodeMajors.has(majorOf(hostInfo.nodeVersion))) {
        nodeMajors.add(majorOf(hostInfo.nodeVersion));
        warn(
          `${slot.name} runs Node ${hostInfo.nodeVersion} and this machine ${process.versions.node}. ` +
            'Tasks can use only what both have; "node" in the cluster config picks another.',
        );
      }
      return { ...link, size: (options) => shares.size(slot, hostInfo.limits, options) };
    } finally {
      clearInterval(timer);
      signal.removeEventListener('abort', cancel);
    }
  }

  const launchers = slots.map((slot): Launcher => {
    const { name, address, nodeModules } = slot;
    return { name, address, nodeModules, launch: (signal) => launch(slot, signal) };
  });
  return { launchers, minWorkers, graceMs, sharedPaths, peerPorts, webhdfs, close };
}
