import type { Settings } from '../api/options.js';
import { pack, warmUp } from '../closure/pack.js';
import type { Fleet } from '../cluster/launcher.js';
import { ClusterError, messageOf, RddError, TaskError } from '../errors.js';
import type { Happening, Monitor } from '../monitor/events.js';
import type { Attempt, BlockRef, Command, Event, Fault } from '../scheduler/events.js';
import type { Node } from '../scheduler/lineage.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { DriverApi, ResultPiece, TaskReport } from '../wire/messages.js';
import type { Backend, Job, PeerRoute, WorkerInfo } from './backend.js';
import { errorOf } from './failures.js';
import { Ledger } from './ledger.js';
import { Parcel, parcelReleasers } from './parcel.js';
import { Pool } from './pool.js';
import { Reclaimer } from './reclaimer.js';
import type { Launch, RemoteWorker } from './remote-worker.js';
import { Results } from './results.js';
import { Services } from './services.js';

const TICK_MS = 100;
/** With no worker for this many heartbeat timeouts, jobs fail. */
const DESERTED_TIMEOUTS = 3;

interface Flight {
  launch: Launch;
  report?: TaskReport;
}

interface Waiting {
  results: Results;
  /** With no failure, the job is done. */
  end(failure?: { error: unknown }): void;
}

/** Connects the scheduler to real workers: their reports become events, its commands become messages. */
export class Runner implements Backend {
  readonly #settings: Settings;
  readonly #monitors: Monitor[];
  readonly #scheduler: Scheduler;
  readonly #pool: Pool;
  readonly #services: Services;
  readonly #ledger = new Ledger();
  readonly #reclaimer = new Reclaimer((owner) => this.#release(owner));
  readonly #jobs = new Map<number, Waiting>();
  readonly #flights = new Map<number, Flight>();
  readonly #hosts = new Map<number, string>();
  /** It also keeps the process alive, but only while there is work. */
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS);
  #jobCount = 0;
  #desertedTicks = 0;
  #stopped: Promise<void> | undefined;

  constructor(fleet: Fleet, settings: Settings, monitors: Monitor[]) {
    this.#settings = settings;
    this.#monitors = monitors;
    this.#scheduler = new Scheduler(settings);
    this.#pool = new Pool(fleet, settings, {
      handlersFor: (worker) => this.#handlersFor(worker),
      up: (worker) => this.#workerUp(worker),
      lost: (worker, cause) => this.#workerLost(worker, cause),
      warn: (message) => this.#print('stderr', `${message}\n`),
    });
    this.#services = new Services(this.#pool.workers);
    parcelReleasers.add(this.#releaseParcel);
  }

  get workers(): WorkerInfo[] {
    const all = [...this.#pool.workers.values()].sort((a, b) => a.id - b.id);
    return all.map(({ name, facts: { cores, pid } }) => ({ name, cores, pid }));
  }

  async start(): Promise<void> {
    try {
      // The driver has nothing else to do while the workers boot.
      setImmediate(warmUp);
      await this.#pool.start();
      this.#ticker.unref();
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  pack(value: unknown, name: string): Parcel {
    const { bytes, handles } = pack(value, name);
    return new Parcel(bytes, handles);
  }

  async run(job: Job): Promise<unknown[][][]> {
    const { action, node, partitions, signal } = job;
    if (this.#stopped)
      throw new RddError('This context has been stopped. Start another with Context.start().');
    signal?.throwIfAborted();
    const id = this.#jobCount++;
    const results = new Results(job, this.#settings.maxResultSize);
    const abort = (): void => this.#handle({ kind: 'abort', job: id, reason: signal?.reason });
    signal?.addEventListener('abort', abort);
    this.#ticker.ref();
    this.#notice({ kind: 'jobStarted', job: id, action, node });
    if (this.#pool.workers.size === 0) this.#pool.wake();
    const failure = await new Promise<{ error: unknown } | undefined>((end) => {
      this.#jobs.set(id, { results, end });
      this.#handle({ kind: 'submit', job: id, node, partitions });
    });
    signal?.removeEventListener('abort', abort);
    if (this.#jobs.size === 0 && !this.#stopped) this.#ticker.unref();
    this.#notice({ kind: 'jobEnded', job: id, error: failure?.error });
    this.#ledger.settle(id, node, this.#jobs.size > 0);
    this.#reclaimer.collectIfDue();
    // From here the stack leads back to the line that awaits the action.
    if (failure?.error instanceof TaskError) Error.captureStackTrace(failure.error);
    if (failure) throw failure.error;
    return results.decode();
  }

  release(node: Node): void {
    this.#release(node.id);
  }

  async probePeers(): Promise<PeerRoute[]> {
    const workers = [...this.#pool.workers.values()];
    const probe = async (from: RemoteWorker, to: RemoteWorker): Promise<PeerRoute> => {
      const direct = await from.channel.call('reaches', to.id).catch(() => false);
      return { from: from.name, to: to.name, direct };
    };
    this.#ticker.ref();
    const routes = await Promise.all(
      workers.flatMap((from) => workers.filter((to) => to !== from).map((to) => probe(from, to))),
    );
    if (this.#jobs.size === 0 && !this.#stopped) this.#ticker.unref();
    return routes;
  }

  stop(): Promise<void> {
    this.#stopped ??= this.#stop();
    return this.#stopped;
  }

  async #stop(): Promise<void> {
    this.#ticker.ref();
    this.#abortAll(
      new RddError('The context was stopped while this job ran. Await the action first.'),
    );
    parcelReleasers.delete(this.#releaseParcel);
    try {
      await this.#pool.stop();
      for (const monitor of this.#monitors) await monitor.close();
    } finally {
      clearInterval(this.#ticker);
    }
  }

  #handlersFor(worker: number): DriverApi {
    return {
      ...this.#services.handlersFor(worker),
      heartbeat: () => {},
      output: ({ stream, bytes }) => this.#print(stream, bytes),
      resultPiece: ({ attempt, piece }) => this.#receive(attempt, piece),
      succeeded: ({ attempt, blocks, report }) => this.#succeeded(attempt, blocks, report),
      failed: ({ attempt, fault }) => this.#failed(attempt, fault),
      evicted: (block) => this.#handle({ kind: 'evicted', block }),
    };
  }

  #workerUp({ id: worker, name, facts: { cores, memory } }: RemoteWorker): void {
    this.#hosts.set(worker, name);
    this.#notice({ kind: 'workerUp', worker, name, cores, memory });
    this.#handle({ kind: 'workerUp', worker, slots: cores });
  }

  #workerLost({ id: worker, name }: RemoteWorker, message: string): void {
    this.#print(
      'stderr',
      `Lost the worker on ${name}: ${message}. What it held is made again when needed.\n`,
    );
    this.#notice({ kind: 'workerLost', worker, cause: message });
    for (const other of this.#pool.workers.values()) other.channel.send('peerLost', worker);
    for (const {
      launch: { attempt },
    } of this.#flights.values()) {
      if (attempt.worker !== worker) continue;
      this.#notice({ kind: 'taskFailed', attempt, fault: { kind: 'workerLost', message } });
      this.#land(attempt);
    }
    this.#handle({ kind: 'workerLost', worker, message });
  }

  #resultsOf({ job }: Attempt): Results | undefined {
    return job === undefined ? undefined : this.#jobs.get(job)?.results;
  }

  #receive(id: number, piece: ResultPiece): void {
    const attempt = this.#flights.get(id)?.launch.attempt;
    const reason = attempt && this.#resultsOf(attempt)?.add(id, piece);
    if (reason) this.#handle({ kind: 'abort', job: attempt.job as number, reason });
  }

  #succeeded(id: number, blocks: BlockRef[], report: TaskReport): void {
    const flight = this.#flights.get(id);
    if (!flight) return;
    const { attempt } = flight.launch;
    const { metrics, result, checksum } = report;
    flight.report = report;
    this.#reclaimer.stored(metrics.cached + metrics.shuffleWritten);
    this.#notice({ kind: 'taskSucceeded', attempt, metrics });
    this.#receive(id, result);
    this.#handle({ kind: 'succeeded', attempt: id, blocks, checksum });
    this.#land(attempt);
  }

  #failed(id: number, fault: Fault): void {
    const attempt = this.#flights.get(id)?.launch.attempt;
    if (!attempt) return;
    this.#notice({ kind: 'taskFailed', attempt, fault });
    this.#land(attempt);
    this.#handle({ kind: 'failed', attempt: id, fault });
  }

  #land(attempt: Attempt): void {
    this.#flights.delete(attempt.id);
    this.#resultsOf(attempt)?.drop(attempt.id);
  }

  #handle(event: Event): void {
    for (const command of this.#scheduler.handle(event, performance.now())) this.#perform(command);
  }

  #perform(command: Command): void {
    const { workers } = this.#pool;
    switch (command.kind) {
      case 'launch':
        return this.#launch(command);
      case 'kill':
        return workers.get(command.attempt.worker)?.channel.send('kill', command.attempt.id);
      case 'accept': {
        const { launch, report } = this.#flights.get(command.attempt.id) as Required<Flight>;
        const results = this.#resultsOf(command.attempt);
        results?.accept(command.attempt.id, command.attempt.partition);
        return this.#ledger.record(launch, report.updates, results?.job.isHidden === true);
      }
      case 'discard':
        return workers.get(command.block.worker)?.channel.send('discard', command.block);
      case 'stageStarted':
      case 'stageEnded':
        return this.#notice(command);
      case 'jobDone':
        return this.#endJob(command.job);
      case 'jobFailed': {
        const hostOf = (worker: number): string => this.#hosts.get(worker) as string;
        return this.#endJob(command.job, {
          error: errorOf(command.failure, hostOf, this.#settings.taskTimeout),
        });
      }
      case 'setAside':
        return this.#print(
          'stderr',
          `Tasks fail on ${this.#hosts.get(command.worker)} and succeed elsewhere, so it is set aside for a minute.\n`,
        );
    }
  }

  #launch(launch: Launch): void {
    const { attempt, steps } = launch;
    this.#flights.set(attempt.id, { launch });
    for (const step of steps) {
      if (step.kind === 'compute' && (step.node.storage || step.node.writesShuffle))
        this.#reclaimer.watch(step.node);
    }
    this.#notice({ kind: 'taskStarted', attempt });
    try {
      this.#pool.workers.get(attempt.worker)?.launch(launch);
    } catch (error) {
      queueMicrotask(() => this.#failed(attempt.id, { kind: 'error', message: messageOf(error) }));
    }
  }

  #endJob(job: number, failure?: { error: unknown }): void {
    this.#jobs.get(job)?.end(failure);
    this.#jobs.delete(job);
  }

  #abortAll(reason: unknown): void {
    for (const job of [...this.#jobs.keys()]) this.#handle({ kind: 'abort', job, reason });
  }

  #tick(): void {
    const isDeserted = this.#jobs.size > 0 && this.#pool.workers.size === 0;
    this.#desertedTicks = isDeserted ? this.#desertedTicks + 1 : 0;
    if (this.#desertedTicks * TICK_MS > DESERTED_TIMEOUTS * this.#settings.heartbeatTimeout) {
      this.#abortAll(
        new ClusterError(
          `No worker is left, and none could be started again. Check the hosts with rdd doctor.${this.#pool.troubles}`,
        ),
      );
    }
    if (this.#jobs.size > 0) this.#handle({ kind: 'tick' });
  }

  #release(owner: number): void {
    this.#handle({ kind: 'release', owner });
    this.#notice({ kind: 'released', node: owner });
    for (const worker of this.#pool.workers.values()) worker.release([owner], []);
  }

  readonly #releaseParcel = (id: number): void => {
    this.#services.forget(id);
    for (const worker of this.#pool.workers.values()) worker.release([], [id]);
  };

  #notice(happening: Happening): void {
    for (const monitor of this.#monitors) monitor.notice(happening);
  }

  #print(stream: 'stdout' | 'stderr', text: string | Uint8Array): void {
    for (const monitor of this.#monitors) monitor.clear?.();
    process[stream].write(text);
  }
}
