import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Settings } from '../api/options.js';
import type { Fleet, Launcher, WorkerLink } from '../cluster/launcher.js';
import { ClusterError, messageOf } from '../errors.js';
import { RemoteWorker } from './remote-worker.js';

/** A place whose workers are lost this often within the period rests for that period. */
const ASIDE = { losses: 5, periodMs: 60_000 };
const RELAUNCH_MS = { first: 1000, most: 60_000 };

export interface PoolListener {
  /** What answers the calls of the worker with this id. */
  handlersFor(worker: number): object;
  up(worker: RemoteWorker): void;
  lost(worker: RemoteWorker, cause: string): void;
  warn(message: string): void;
}

/** Keeps one worker running in each place of a fleet. */
export class Pool {
  readonly workers = new Map<number, RemoteWorker>();
  readonly #fleet: Fleet;
  readonly #settings: Settings;
  readonly #listener: PoolListener;
  readonly #key = randomBytes(32);
  readonly #stopping = new AbortController();
  /** Why each place that has no worker has none. */
  readonly #troubles = new Map<string, string>();
  readonly #sleepers = new Set<() => void>();
  #places: Promise<void>[] = [];
  #lastId = 0;
  #hasStarted = false;

  constructor(fleet: Fleet, settings: Settings, listener: PoolListener) {
    this.#fleet = fleet;
    this.#settings = settings;
    this.#listener = listener;
    setMaxListeners(0, this.#stopping.signal);
  }

  /** A line for each place without a worker. */
  get troubles(): string {
    return [...this.#troubles].map(([name, cause]) => `\n  ${name}: ${cause}`).join('');
  }

  async start(): Promise<void> {
    const { launchers, minWorkers, graceMs } = this.#fleet;
    let grace: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      const tried = new Set<Launcher>();
      const settled = (launcher: Launcher): void => {
        if (tried.add(launcher).size === launchers.length) resolve();
        else if (graceMs !== undefined && this.workers.size >= minWorkers)
          grace ??= setTimeout(resolve, graceMs);
      };
      this.#places = launchers.map((launcher) => this.#keep(launcher, () => settled(launcher)));
      if (launchers.length === 0) resolve();
    });
    clearTimeout(grace);
    if (this.workers.size < Math.max(1, minWorkers)) {
      const needed = Math.max(1, minWorkers);
      throw new ClusterError(
        `${this.workers.size} of ${launchers.length} workers started, and ${needed} must.${this.troubles}`,
      );
    }
    this.#hasStarted = true;
    for (const [name, cause] of this.#troubles)
      this.#listener.warn(`Going on without ${name}: ${cause}`);
  }

  /** Makes resting places try again at once. */
  wake(): void {
    for (const wake of this.#sleepers) wake();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.wake();
    await Promise.all(this.#places);
    await this.#fleet.close();
  }

  async #keep(launcher: Launcher, settled: () => void): Promise<void> {
    const { signal } = this.#stopping;
    const { name } = launcher;
    let losses: number[] = [];
    for (let failures = 0; !signal.aborted; ) {
      try {
        await this.#serve(launcher, settled);
        failures = 0;
        losses = [
          ...losses.filter((at) => at > performance.now() - ASIDE.periodMs),
          performance.now(),
        ];
        if (losses.length < ASIDE.losses || signal.aborted) continue;
        if (this.workers.size > 0)
          this.#listener.warn(`${name} keeps failing, and is set aside for a minute.`);
        await this.#rest(this.workers.size > 0 ? ASIDE.periodMs : RELAUNCH_MS.first);
      } catch (error) {
        if (signal.aborted) return;
        this.#troubles.set(name, messageOf(error));
        if (this.#hasStarted && failures === 0)
          this.#listener.warn(`Cannot start a worker on ${name}: ${messageOf(error)}`);
        settled();
        await this.#rest(Math.min(RELAUNCH_MS.most, RELAUNCH_MS.first * 2 ** failures++));
      }
    }
  }

  /** Launches a worker, and returns when it is gone. Rejects if it never came up. */
  async #serve(launcher: Launcher, settled: () => void): Promise<void> {
    const { signal } = this.#stopping;
    const link: WorkerLink = await launcher.launch(signal);
    const id = ++this.#lastId;
    const worker = new RemoteWorker(id, launcher, link, this.#listener.handlersFor(id));
    const hangUp = (): void => worker.channel.close('the context was stopped');
    signal.addEventListener('abort', hangUp);
    let ending: Promise<void> | undefined;
    try {
      signal.throwIfAborted();
      await this.#init(worker, launcher);
      this.workers.set(id, worker);
      this.#troubles.delete(launcher.name);
      this.#listener.up(worker);
      settled();
      await worker.channel.closed;
      if (signal.aborted) ending = link.kill();
      const cause = await worker.lost;
      this.workers.delete(id);
      if (signal.aborted) return;
      this.#troubles.set(launcher.name, cause);
      this.#listener.lost(worker, cause);
      if (this.workers.size === 0) this.wake();
    } finally {
      signal.removeEventListener('abort', hangUp);
      await (ending ?? link.kill());
    }
  }

  #init(worker: RemoteWorker, { cores, memory, local = false, address }: Launcher): Promise<void> {
    const { launchers, sharedPaths, peerPorts } = this.#fleet;
    return worker.init({
      id: worker.id,
      cores: cores ?? this.#settings.cores,
      memory: memory ?? this.#settings.memory,
      sharedBy: local ? launchers.filter((other) => other.local).length : 1,
      key: this.#key,
      local,
      address,
      sharedPaths,
      peerPorts,
      heartbeatTimeout: this.#settings.heartbeatTimeout,
    });
  }

  #rest(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds).unref();
      this.#sleepers.add(wake);
    });
  }
}
