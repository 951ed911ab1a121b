import type { Launcher, WorkerLink } from '../cluster/launcher.js';
import type { HostInfo } from '../cluster/launchers/host/supervisor.js';
import { readLimits, shareOf } from '../cluster/limits.js';
import { sizeLocalWorker } from '../cluster/worker-size.js';
import { ClusterError, messageOf } from '../errors.js';
import { Context } from './context.js';
import { checkPathAccess, type PathAccess } from './path-access.js';

/**
 * What `rdd doctor` found out about one host. Fields are missing for the checks that it could not
 * reach.
 */
export interface Diagnosis extends Partial<Omit<HostInfo, 'bundleCached' | 'limits'>> {
  host: string;
  login: boolean;
  /** The tightest limit on the host's cores: the machine's, a cgroup's or Slurm's. */
  cores?: number;
  /** The same for its memory, in bytes. */
  memory?: number;
  /** The task threads that its worker gets. */
  threads?: number;
  /** Its worker's memory budget, in bytes. */
  budget?: number;
  /** Why no worker runs there, with the remedy. */
  problem?: string;
  /** The workers that connect to this one directly. */
  reachedBy?: string[];
  /** The workers that get this one's data through the driver. */
  relayedTo?: string[];
  /** Whether it can read the path that was asked about. */
  path?: PathAccess | undefined;
}

async function diagnoseThisMachine(path: string | undefined): Promise<Diagnosis[]> {
  await using sc = await Context.start({ progress: false });
  const access = path === undefined ? undefined : await checkPathAccess(sc, path);
  const nodeVersion = process.versions.node;
  return sc.workers.map(({ name: host, cores: threads }) => ({
    host,
    login: true,
    nodeVersion,
    ...shareOf(readLimits()),
    threads,
    budget: sizeLocalWorker(1, {}).memory,
    path: access?.get(host),
  }));
}

/**
 * Starts a worker on every host of a config, tests the connections between them and whether they
 * can read `path`, and stops them. Without a config it tries this machine.
 */
export async function diagnose(
  config: string | undefined,
  warn: (message: string) => void,
  path?: string,
): Promise<Diagnosis[]> {
  if (config === undefined) return diagnoseThisMachine(path);
  // The launchers are loaded on demand, which keeps them out of start-up and the worker bundle.
  const { HostSetupError } = await import('../cluster/launchers/boot.js');
  const { remoteCluster } = await import('../cluster/launchers/remote-cluster.js');
  const found = new Map<string, Diagnosis>();
  const note = (host: string, more: Partial<Diagnosis>): void => {
    found.set(host, { host, login: false, ...found.get(host), ...more });
  };
  const cluster = remoteCluster(config, warn, (host, { bundleCached: _, limits, ...hostInfo }) =>
    note(host, { login: true, ...hostInfo, ...shareOf(limits) }),
  );

  /**
   * Starts a worker and returns a launcher that hands it to the context. Starting it here records
   * the cause of a failure, which the context would only print as a warning.
   */
  async function start(launcher: Launcher): Promise<Launcher[]> {
    const { name } = launcher;
    note(name, {});
    try {
      const links = [await launcher.launch(new AbortController().signal)];
      void links[0].closed.then((cause) => {
        if (!found.get(name)?.reachedBy) note(name, { problem: `Its worker ended: ${cause}` });
      });
      const size = await links[0].size?.({});
      note(name, { threads: size?.cores, budget: size?.memory });
      const launch = async (): Promise<WorkerLink> =>
        links.pop() ?? Promise.reject(new ClusterError('rdd doctor tries each host once.'));
      return [{ ...launcher, launch }];
    } catch (error) {
      note(name, { login: error instanceof HostSetupError, problem: messageOf(error) });
      return [];
    }
  }

  // Launchers do not keep the process alive, so this timer does while they start.
  const hold = setInterval(() => {}, 60_000);
  const launchers = (await Promise.all(cluster.launchers.map(start))).flat();
  clearInterval(hold);
  try {
    await using sc = await Context.onCluster(
      { ...cluster, launchers, minWorkers: 1 },
      { progress: false },
    );
    const links = await sc.probePeers();
    for (const { name } of sc.workers) {
      const peers = (direct: boolean): string[] =>
        links
          .filter((link) => link.to === name && link.direct === direct)
          .map(({ from }) => from)
          .sort();
      note(name, { reachedBy: peers(true), relayedTo: peers(false) });
    }
    if (path !== undefined)
      for (const [host, access] of await checkPathAccess(sc, path)) note(host, { path: access });
  } catch (error) {
    if (!(error instanceof ClusterError)) throw error;
    for (const { host, problem = error.message } of found.values()) note(host, { problem });
  }
  return [...found.values()];
}
