import { ClusterError, messageOf } from '../../errors.js';
import { Context } from '../../index.js';
import type { Launcher, WorkerLink } from '../launcher.js';
import { HostUnfit } from './boot.js';
import { fleetOf } from './fleet-of.js';
import type { HostFacts } from './host/supervisor.js';

/** What `rdd doctor` found out about one host. What it could not get to is left out. */
export interface Diagnosis extends Partial<Omit<HostFacts, 'bundleCached'>> {
  host: string;
  login: boolean;
  /** Why no worker runs there, with the remedy. */
  problem?: string;
  /** The workers that connect to this one directly. */
  reachedBy?: string[];
  /** The workers that get this one's data through the driver. */
  relayedTo?: string[];
}

/** Starts a worker on every host of a config, lets them try each other, and stops them. */
export async function diagnose(
  config: string,
  warn: (message: string) => void,
): Promise<Diagnosis[]> {
  const found = new Map<string, Diagnosis>();
  const note = (host: string, more: Partial<Diagnosis>): void => {
    found.set(host, { host, login: false, ...found.get(host), ...more });
  };
  const fleet = fleetOf(config, warn, (host, { bundleCached: _, ...facts }) =>
    note(host, { login: true, ...facts }),
  );

  /** A launcher that hands over a worker started here. The context would only warn of a failure. */
  async function start(launcher: Launcher): Promise<Launcher[]> {
    const { name } = launcher;
    note(name, {});
    try {
      const links = [await launcher.launch(new AbortController().signal)];
      void links[0].closed.then((cause) => {
        if (!found.get(name)?.reachedBy) note(name, { problem: `Its worker ended: ${cause}` });
      });
      const launch = async (): Promise<WorkerLink> =>
        links.pop() ?? Promise.reject(new ClusterError('rdd doctor tries each host once.'));
      return [{ ...launcher, launch }];
    } catch (error) {
      note(name, { login: error instanceof HostUnfit, problem: messageOf(error) });
      return [];
    }
  }

  // Launchers do not keep a process alive.
  const hold = setInterval(() => {}, 60_000);
  const launchers = (await Promise.all(fleet.launchers.map(start))).flat();
  clearInterval(hold);
  try {
    await using sc = await Context.onFleet(
      { ...fleet, launchers, minWorkers: 1 },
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
  } catch (error) {
    if (!(error instanceof ClusterError)) throw error;
    for (const { host, problem = error.message } of found.values()) note(host, { problem });
  }
  return [...found.values()];
}
