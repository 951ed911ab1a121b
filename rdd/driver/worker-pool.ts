import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Launcher, WorkerCluster, WorkerLink } from '../cluster/launcher.js';
import type { Resources } from '../cluster/limits.js';
import { sizeLocalWorker } from '../cluster/worker-size.js';
import { ClusterError, messageOf } from '../errors.js';
import { RemoteWorker } from './remote-worker.js';
import type { ContextSettings } from './settings.js';

/**
 * A launcher whose workers are lost this often within the period is not used again for that period.
 */
const EXCLUSION = { losses: 5, periodMs: 60_000 };
const RELAUNCH_MS = { first: 1000, most: 60_000 };

/** Receives the pool's news of workers, and supplies the handlers for their calls. */
export interface WorkerPoolListener {
  /** Returns the handlers that answer the calls of the worker with this id. */
  handlersFor(worker: number): object;
  up(worker: RemoteWorker): void;
  lost(worker: RemoteWorker, cause: string): void;
  warn(message: string): void;
}

/** Keeps one worker running for each launcher of a cluster, and relaunches it when it is lost. */
export class WorkerPool {
  readonly workers = new Map<number, RemoteWorker>();
  readonly #workerCluster: WorkerCluster;
  readonly #settings: ContextSettings;
  readonly #listener: WorkerPoolListener;
  readonly #key = randomBytes(32);
  readonly #stopping = new AbortController();
  /** The reason why a launcher has no worker, by the launcher's name. */
  readonly #launchFailures = new Map<string, string>();
  readonly #backoffWakers = new Set<() => void>();
  #supervisors: Promise<void>[] = [];
  #lastId = 0;
  #hasStarted = false;

  constructor(
    workerCluster: WorkerCluster,
    settings: ContextSettings,
    listener: WorkerPoolListener,
  ) {
    this.#workerCluster = workerCluster;
    this.#settings = settings;
    this.#listener = listener;
    setMaxListeners(0, this.#stopping.signal);
  }

  /** Returns text for an error message, with a line for each launcher that has no worker. */
  get launchFailures(): string {
    return [...this.#launchFailures].map(([name, cause]) => `\n  ${name}: ${cause}`).join('');
  }

  /**
   * Resolves once every launcher has been tried, or the grace period is over. Rejects if too few
   * workers started.
   */
  async start(): Promise<void> {
    const { launchers, minWorkers, graceMs } = this.#workerCluster;
    let grace: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      const tried = new Set<Launcher>();
      const onTried = (launcher: Launcher): void => {
        if (tried.add(launcher).size === launchers.length) resolve();
        else if (graceMs !== undefined && this.workers.size >= minWorkers)
          grace ??= setTimeout(resolve, graceMs);
      };
      this.#supervisors = launchers.map((launcher) =>
        this.#supervise(launcher, () => onTried(launcher)),
      );
      if (launchers.length === 0) resolve();
    });
    clearTimeout(grace);
    if (this.workers.size < Math.max(1, minWorkers)) {
      const needed = Math.max(1, minWorkers);
      throw new ClusterError(
        `${this.workers.size} of ${launchers.length} workers started, and ${needed} must.${this.launchFailures}`,
      );
    }
    this.#hasStarted = true;
    for (const [name, cause] of this.#launchFailures)
      this.#listener.warn(`Going on without ${name}: ${cause}`);
  }

  /** Makes the launchers that are backing off try again at once. */
  wake(): void {
    for (const wake of this.#backoffWakers) wake();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.wake();
    await Promise.all(this.#supervisors);
    await this.#workerCluster.close();
  }

  async #supervise(launcher: Launcher, onTried: () => void): Promise<void> {
    const { signal } = this.#stopping;
    const { name } = launcher;
    let losses: number[] = [];
    for (let failures = 0; !signal.aborted; ) {
      try {
        await this.#runWorker(launcher, onTried);
        failures = 0;
        losses = [
          ...losses.filter((at) => at > performance.now() - EXCLUSION.periodMs),
          performance.now(),
        ];
        if (losses.length < EXCLUSION.losses || signal.aborted) continue;
        if (this.workers.size > 0)
          this.#listener.warn(`${name} keeps failing, and is set aside for a minute.`);
        await this.#backOff(this.workers.size > 0 ? EXCLUSION.periodMs : RELAUNCH_MS.first);
      } catch (error) {
        if (signal.aborted) return;
        this.#launchFailures.set(name, messageOf(error));
        if (this.#hasStarted && failures === 0)
          this.#listener.warn(`Cannot start a worker on ${name}: ${messageOf(error)}`);
        onTried();
        await this.#backOff(Math.min(RELAUNCH_MS.most, RELAUNCH_MS.first * 2 ** failures++));
      }
    }
  }

  /** Launches a worker, and returns when it is gone. Rejects if it never came up. */
  async #runWorker(launcher: Launcher, onTried: () => void): Promise<void> {
    const { signal } = this.#stopping;
    const link: WorkerLink = await launcher.launch(signal);
    const id = ++this.#lastId;
    const worker = new RemoteWorker(id, launcher, link, this.#listener.handlersFor(id));
    const disconnect = (): void => worker.channel.close('the context was stopped');
    signal.addEventListener('abort', disconnect);
    let ending: Promise<void> | undefined;
    try {
      signal.throwIfAborted();
      await this.#init(worker, launcher, await this.#sizeOf(link));
      this.workers.set(id, worker);
      this.#launchFailures.delete(launcher.name);
      this.#listener.up(worker);
      onTried();
      await worker.channel.closed;
      if (signal.aborted) ending = link.kill();
      const cause = await worker.lost;
      this.workers.delete(id);
      if (signal.aborted) return;
      this.#launchFailures.set(launcher.name, cause);
      this.#listener.lost(worker, cause);
      if (this.workers.size === 0) this.wake();
    } finally {
      signal.removeEventListener('abort', disconnect);
      await (ending ?? link.kill());
    }
  }

  async #sizeOf(link: WorkerLink): Promise<Resources> {
    const { launchers } = this.#workerCluster;
    return link.size?.(this.#settings) ?? sizeLocalWorker(launchers.length, this.#settings);
  }

  #init(
    worker: RemoteWorker,
    { local = false, address }: Launcher,
    size: Resources,
  ): Promise<void> {
    const { sharedPaths, peerPorts } = this.#workerCluster;
    return worker.init({
      id: worker.id,
      host: worker.name,
      ...size,
      key: this.#key,
      local,
      address,
      sharedPaths,
      peerPorts,
      heartbeatTimeout: this.#settings.heartbeatTimeout,
      driverTimeout: this.#settings.driverTimeout,
      env: Object.entries(this.#settings.env),
    });
  }

  #backOff(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#backoffWakers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds).unref();
      this.#backoffWakers.add(wake);
    });
  }
}
