import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkerCluster } from '../cluster/launcher.js';
import { ClusterError, messageOf, RddError } from '../errors.js';
import type { Hosts } from '../storage/store.js';
import type { HostFileApi } from '../wire/storage-messages.js';
import type { RemoteWorker } from './remote-worker.js';
import type { WorkerPool } from './worker-pool.js';

const POLL_MS = 50;

/** The error for a host whose own files are needed, and which did not come back. */
export function hostLostError(host: string, timeout: number): ClusterError {
  return new ClusterError(
    `The files on ${host} are needed, and it has had no worker for ${timeout / 1000} s. Check it ` +
      'with rdd doctor, or name the other hosts, as in hosts://NAME/path.',
  );
}

/** Reaches the hosts' own disks through their workers. */
export class ClusterHosts implements Hosts {
  readonly names: readonly string[];
  readonly webhdfs: string | undefined;
  readonly #pool: WorkerPool;
  readonly #timeout: number;
  #isStopped = false;

  /** `timeout` is how long a call waits for a host that has no worker. */
  constructor({ launchers, webhdfs }: WorkerCluster, pool: WorkerPool, timeout: number) {
    this.names = launchers.map(({ name }) => name);
    this.webhdfs = webhdfs;
    this.#pool = pool;
    this.#timeout = timeout;
  }

  isUp(host: string): boolean {
    return !this.#isStopped && this.#workerOn(host) !== undefined;
  }

  /** Fails the calls that wait for a host, and all later ones. */
  stop(): void {
    this.#isStopped = true;
  }

  call<Name extends keyof HostFileApi>(
    host: string,
    method: Name,
    argument: Parameters<HostFileApi[Name]>[0],
  ): Promise<ReturnType<HostFileApi[Name]>> {
    return this.onWorker(host, (channel) =>
      channel.call('hostFiles', { method, argument }),
    ) as never;
  }

  /** Makes a call to a host's worker, and makes it again if that worker is lost and replaced. */
  async onWorker<T>(
    host: string,
    call: (channel: RemoteWorker['channel']) => Promise<T>,
  ): Promise<T> {
    // The workers' channels do not keep the process alive, so this timer does.
    const hold = setInterval(() => {}, 60_000);
    try {
      for (let waited = 0; waited <= this.#timeout; waited += POLL_MS) {
        if (this.#isStopped)
          throw new RddError(`The files on ${host} are out of reach: the context was stopped.`);
        const channel = this.#workerOn(host)?.channel;
        try {
          if (channel) return await call(channel);
          if (waited === 0) this.#pool.wake();
        } catch (error) {
          const isLost = await Promise.race([channel?.closed, undefined]);
          if (isLost === undefined) throw new RddError(`On ${host}: ${messageOf(error)}`);
        }
        await sleep(POLL_MS);
      }
      throw hostLostError(host, this.#timeout);
    } finally {
      clearInterval(hold);
    }
  }

  #workerOn(host: string): RemoteWorker | undefined {
    return [...this.#pool.workers.values()].find(({ name }) => name === host);
  }
}
