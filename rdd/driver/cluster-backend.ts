import { pack, warmUp } from '../closure/pack.js';
import type { WorkerCluster } from '../cluster/launcher.js';
import { ClusterError, messageOf, RddError, TaskError } from '../errors.js';
import { Payload, payloadEvictionListeners } from '../lineage/payload.js';
import type { RddNode } from '../lineage/rdd-node.js';
import type { Monitor, MonitorEvent } from '../monitor/events.js';
import type {
  BlockRef,
  SchedulerCommand,
  SchedulerEvent,
  TaskAttempt,
  TaskFault,
} from '../scheduler/events.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { runningHosts } from '../storage/stores.js';
import type { DriverApi, OutputMessage, ResultPiece, TaskReport } from '../wire/messages.js';
import type { FileAccess, FileStatus } from '../wire/storage-messages.js';
import { AccumulatorTracker, type AddToAccumulator } from './accumulator-tracker.js';
import type { Backend, Job, PeerRoute, WorkerInfo } from './backend.js';
import { ClusterHosts } from './cluster-hosts.js';
import { CodeService } from './code-service.js';
import { ContextCleaner } from './context-cleaner.js';
import { DriverServices } from './driver-services.js';
import { toActionError } from './failures.js';
import { hideValues, hideValuesInText } from './forwarded-env.js';
import { JobResults } from './job-results.js';
import { NoticeQueue } from './notice-queue.js';
import type { LaunchCommand, RemoteWorker } from './remote-worker.js';
import type { ContextSettings } from './settings.js';
import { StorageService } from './storage-service.js';
import { WorkerPool } from './worker-pool.js';
import { SAMPLE_INTERVAL_MS, WorkerSampler } from './worker-sampler.js';

const TICK_MS = 100;
/**
 * Jobs fail when there has been no worker for this many heartbeat timeouts, be it none at all or
 * none on a host whose own files they read.
 */
const NO_WORKER_TIMEOUTS = 3;

interface RunningAttempt {
  launch: LaunchCommand;
  report?: TaskReport;
}

interface ActiveJob {
  results: JobResults;
  /** Ends the job. It has succeeded if no failure is given. */
  end(failure?: { error: unknown }): void;
}

/** Connects the scheduler to real workers: their reports become events, its commands become messages. */
export class ClusterBackend implements Backend {
  readonly hosts: ClusterHosts;
  readonly #settings: ContextSettings;
  readonly #monitors: Monitor[];
  /** The most that any monitor wants to know of the workers. */
  readonly #samples: Monitor['samples'];
  readonly #sampler: WorkerSampler;
  readonly #scheduler: Scheduler;
  readonly #pool: WorkerPool;
  readonly #services: DriverServices;
  readonly #code: CodeService;
  readonly #storage: StorageService;
  readonly #accumulators: AccumulatorTracker;
  readonly #notices = new NoticeQueue();
  readonly #cleaner = new ContextCleaner((owner) => this.#release(owner));
  readonly #jobs = new Map<number, ActiveJob>();
  readonly #runningAttempts = new Map<number, RunningAttempt>();
  readonly #hosts = new Map<number, string>();
  /**
   * Sends the scheduler its ticks. The timer also keeps the process alive, but only while there is
   * work.
   */
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS);
  #jobCount = 0;
  #ticks = 0;
  #ticksWithoutWorkers = 0;
  #stopped: Promise<void> | undefined;

  constructor(
    workerCluster: WorkerCluster,
    settings: ContextSettings,
    monitors: Monitor[],
    addToAccumulator: AddToAccumulator,
  ) {
    this.#accumulators = new AccumulatorTracker(addToAccumulator);
    this.#settings = settings;
    this.#monitors = monitors;
    const wanted = monitors.map(({ samples }) => samples);
    this.#samples = wanted.includes('all') ? 'all' : wanted.find(Boolean);
    this.#sampler = new WorkerSampler(this.#samples === 'all', (event) =>
      this.#notifyMonitors(event),
    );
    const hostTimeout = NO_WORKER_TIMEOUTS * settings.heartbeatTimeout;
    const warn = (message: string): void => this.#print('stderr', `${message}\n`);
    this.#scheduler = new Scheduler({ ...settings, hostTimeout });
    this.#pool = new WorkerPool(workerCluster, settings, {
      handlersFor: (worker) => this.#handlersFor(worker),
      up: (worker) => {
        if (settings.profile) worker.channel.send('startProfiler', null);
        this.#code.workerUp(worker);
        this.#workerUp(worker);
      },
      lost: (worker, cause) => this.#workerLost(worker, cause),
      warn,
    });
    this.#code = new CodeService(this.#pool.workers);
    this.#services = new DriverServices(this.#pool.workers);
    this.hosts = new ClusterHosts(workerCluster, this.#pool, hostTimeout);
    this.#storage = new StorageService(this.#pool.workers, this.hosts, warn);
    runningHosts.add(this.hosts);
    payloadEvictionListeners.add(this.#releasePayload);
  }

  get workers(): WorkerInfo[] {
    const all = [...this.#pool.workers.values()].sort((a, b) => a.id - b.id);
    return all.map(({ name, facts: { cores, pid } }) => ({ name, cores, pid }));
  }

  async start(): Promise<void> {
    try {
      if (this.#settings.setup) this.#code.useSetup(this.#settings.setup);
      // The driver has nothing else to do while the workers boot.
      setImmediate(warmUp);
      await this.#pool.start();
      this.#ticker.unref();
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  pack(value: unknown, name: string): Payload {
    const { bytes, handles } = pack(value, name);
    return new Payload(bytes, handles);
  }

  addDefinitions(): void {
    this.#code.addDefinitions();
  }

  async run(job: Job): Promise<unknown[][][]> {
    const { action, node, partitions, signal, callSite, group } = job;
    const checking = this.#stopped ? undefined : this.#code.prepareJob(node);
    if (checking) await this.#whileAlive(checking);
    if (this.#stopped)
      throw new RddError('This context has been stopped. Start another with Context.start().');
    signal?.throwIfAborted();
    const id = this.#jobCount++;
    const results = new JobResults(job, this.#settings.maxResultSize);
    const abort = (): void => this.#handle({ kind: 'abort', job: id, reason: signal?.reason });
    signal?.addEventListener('abort', abort);
    this.#ticker.ref();
    this.#notifyMonitors({ kind: 'jobStarted', job: id, action, node, callSite, group });
    if (this.#pool.workers.size === 0) this.#pool.wake();
    const failure = await new Promise<{ error: unknown } | undefined>((end) => {
      this.#jobs.set(id, { results, end });
      this.#handle({ kind: 'submit', job: id, node, partitions });
    });
    signal?.removeEventListener('abort', abort);
    if (this.#jobs.size === 0 && !this.#stopped) this.#ticker.unref();
    this.#notifyMonitors({ kind: 'jobEnded', job: id, error: failure?.error });
    this.#accumulators.applyUpdates(id, node, this.#jobs.size > 0);
    this.#cleaner.collectIfDue();
    // A stack captured here leads back to the user's line that awaits the action.
    if (failure?.error instanceof TaskError) Error.captureStackTrace(failure.error);
    if (failure) throw failure.error;
    this.#notices.deliver(node);
    return results.decode();
  }

  release(node: RddNode): void {
    this.#release(node.id);
  }

  async probePeers(): Promise<PeerRoute[]> {
    const workers = [...this.#pool.workers.values()];
    const probe = async (from: RemoteWorker, to: RemoteWorker): Promise<PeerRoute> => {
      const direct = await from.channel.call('reaches', to.id).catch(() => false);
      return { from: from.name, to: to.name, direct };
    };
    return this.#whileAlive(
      Promise.all(
        workers.flatMap((from) => workers.filter((to) => to !== from).map((to) => probe(from, to))),
      ),
    );
  }

  /** Keeps the process alive while it waits for workers outside any job. */
  #whileAlive<T>(promise: Promise<T>): Promise<T> {
    const hold = setInterval(() => {}, 60_000);
    return promise.finally(() => clearInterval(hold));
  }

  probeFile(host: string, file: FileStatus): Promise<FileAccess> {
    return this.hosts.onWorker(host, (channel) => channel.call('probeFile', file));
  }

  cancelAll(reason: unknown): void {
    for (const job of [...this.#jobs.keys()]) this.#handle({ kind: 'abort', job, reason });
  }

  stop(disposes = false): Promise<void> {
    this.#stopped ??= this.#stop(disposes);
    return this.#stopped;
  }

  async #stop(disposes: boolean): Promise<void> {
    this.#ticker.ref();
    this.cancelAll(
      new RddError('The context was stopped while this job ran. Await the action first.'),
    );
    runningHosts.delete(this.hosts);
    this.hosts.stop();
    payloadEvictionListeners.delete(this.#releasePayload);
    try {
      if (this.#samples === 'all') await this.#sampler.sampleNow(this.#pool.workers.values());
      // The threads send the rest of their profiles at the same time.
      if (disposes || this.#settings.profile) await this.#code.disposeLazyValues();
      await this.#pool.stop();
      for (const monitor of this.#monitors) await monitor.close();
    } finally {
      clearInterval(this.#ticker);
    }
  }

  #handlersFor(worker: number): DriverApi {
    return {
      ...this.#services.handlersFor(worker),
      ...this.#code.handlersFor(worker),
      ...this.#storage.handlersFor(worker),
      heartbeat: () => {},
      output: (message) => this.#output(message),
      profile: (json) => this.#notifyMonitors({ kind: 'profiled', json }),
      resultPiece: ({ attempt, piece }) => this.#receive(attempt, piece),
      succeeded: ({ attempt, blocks, report }) => this.#succeeded(attempt, blocks, report),
      failed: ({ attempt, fault }) => this.#failed(attempt, hideValues(fault, this.#settings.env)),
      evicted: (block) => this.#handle({ kind: 'evicted', block }),
    };
  }

  #workerUp({ id: worker, name, isLocal, facts: { cores, memory } }: RemoteWorker): void {
    this.#hosts.set(worker, name);
    this.#notifyMonitors({ kind: 'workerUp', worker, name, cores, memory });
    this.#handle({ kind: 'workerUp', worker, slots: cores, host: name, cachesFiles: !isLocal });
  }

  #workerLost({ id: worker, name }: RemoteWorker, message: string): void {
    this.#print(
      'stderr',
      `Lost the worker on ${name}: ${message}. What it held is made again when needed.\n`,
    );
    this.#notifyMonitors({ kind: 'workerLost', worker, cause: message });
    for (const other of this.#pool.workers.values()) other.channel.send('peerLost', worker);
    for (const {
      launch: { attempt },
    } of this.#runningAttempts.values()) {
      if (attempt.worker !== worker) continue;
      this.#notifyMonitors({ kind: 'taskFailed', attempt, fault: { kind: 'workerLost', message } });
      this.#forgetAttempt(attempt);
    }
    this.#handle({ kind: 'workerLost', worker, message });
  }

  #output({ stream, bytes, attempt: id }: OutputMessage): void {
    this.#print(stream, bytes);
    const attempt = this.#runningAttempts.get(id ?? -1)?.launch.attempt;
    if (!attempt || this.#samples !== 'all') return;
    const text = hideValuesInText(Buffer.from(bytes).toString(), this.#settings.env);
    this.#notifyMonitors({ kind: 'taskPrinted', attempt, text });
  }

  #resultsOf({ job }: TaskAttempt): JobResults | undefined {
    return job === undefined ? undefined : this.#jobs.get(job)?.results;
  }

  #receive(id: number, piece: ResultPiece): void {
    const attempt = this.#runningAttempts.get(id)?.launch.attempt;
    const reason = attempt && this.#resultsOf(attempt)?.add(id, piece);
    if (reason) this.#handle({ kind: 'abort', job: attempt.job as number, reason });
  }

  #succeeded(id: number, blocks: BlockRef[], report: TaskReport): void {
    const running = this.#runningAttempts.get(id);
    if (!running) return;
    const { attempt } = running.launch;
    const { metrics, input, result, checksum } = report;
    running.report = report;
    this.#cleaner.stored(metrics.cached + metrics.shuffleWritten);
    this.#notifyMonitors({ kind: 'taskSucceeded', attempt, metrics, input });
    this.#receive(id, result);
    this.#handle({ kind: 'succeeded', attempt: id, blocks, checksum });
    this.#forgetAttempt(attempt);
  }

  #failed(id: number, fault: TaskFault): void {
    const attempt = this.#runningAttempts.get(id)?.launch.attempt;
    if (!attempt) return;
    this.#notifyMonitors({ kind: 'taskFailed', attempt, fault });
    this.#forgetAttempt(attempt);
    this.#handle({ kind: 'failed', attempt: id, fault });
  }

  #forgetAttempt(attempt: TaskAttempt): void {
    this.#runningAttempts.delete(attempt.id);
    this.#resultsOf(attempt)?.drop(attempt.id);
  }

  #handle(event: SchedulerEvent): void {
    for (const command of this.#scheduler.handle(event, performance.now())) this.#perform(command);
  }

  #perform(command: SchedulerCommand): void {
    const { workers } = this.#pool;
    switch (command.kind) {
      case 'launch':
        return this.#launch(command);
      case 'kill':
        return workers.get(command.attempt.worker)?.channel.send('kill', command.attempt.id);
      case 'accept': {
        const { launch, report } = this.#runningAttempts.get(
          command.attempt.id,
        ) as Required<RunningAttempt>;
        this.#code.keepClasses(launch, report.classes);
        this.#notices.add(launch, report.notices);
        const results = this.#resultsOf(command.attempt);
        results?.accept(command.attempt.id, command.attempt.partition);
        return this.#accumulators.record(launch, report.updates, results?.job.isHidden === true);
      }
      case 'discard':
        return workers.get(command.block.worker)?.channel.send('discard', command.block);
      case 'stageStarted':
      case 'stageEnded':
        return this.#notifyMonitors(command);
      case 'jobDone':
        return this.#endJob(command.job);
      case 'jobFailed': {
        const hostOf = (worker: number): string => this.#hosts.get(worker) as string;
        return this.#endJob(command.job, {
          error: toActionError(command.failure, hostOf, this.#settings.taskTimeout),
        });
      }
      case 'workerExcluded':
        return this.#print(
          'stderr',
          `Tasks fail on ${this.#hosts.get(command.worker)} and succeed elsewhere, so it is set aside for a minute.\n`,
        );
    }
  }

  #launch(launch: LaunchCommand): void {
    const { attempt, steps } = launch;
    this.#runningAttempts.set(attempt.id, { launch });
    for (const step of steps) {
      if (step.kind === 'compute' && (step.node.storage || step.node.writesShuffle))
        this.#cleaner.watch(step.node);
    }
    this.#notifyMonitors({ kind: 'taskStarted', attempt, steps });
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

  #tick(): void {
    const lacksWorkers = this.#jobs.size > 0 && this.#pool.workers.size === 0;
    this.#ticksWithoutWorkers = lacksWorkers ? this.#ticksWithoutWorkers + 1 : 0;
    if (
      this.#ticksWithoutWorkers * TICK_MS >
      NO_WORKER_TIMEOUTS * this.#settings.heartbeatTimeout
    ) {
      this.cancelAll(
        new ClusterError(
          `No worker is left, and none could be started again. Check the hosts with rdd doctor.${this.#pool.launchFailures}`,
        ),
      );
    }
    if (this.#jobs.size > 0) this.#handle({ kind: 'tick' });
    if (this.#samples && ++this.#ticks % (SAMPLE_INTERVAL_MS / TICK_MS) === 0)
      this.#sampler.sampleIfAnswered(this.#workersToSample());
  }

  /** Progress is shown only for long tasks, so short jobs cause no messages. */
  #workersToSample(): Iterable<RemoteWorker> {
    const { workers } = this.#pool;
    if (this.#samples === 'all') return workers.values();
    const startedBy = performance.now() - TICK_MS;
    return [...this.#runningAttempts.values()].flatMap(
      ({ launch: { attempt } }) =>
        (attempt.startedAt < startedBy && workers.get(attempt.worker)) || [],
    );
  }

  #release(owner: number): void {
    this.#handle({ kind: 'release', owner });
    this.#notifyMonitors({ kind: 'released', node: owner });
    for (const worker of this.#pool.workers.values()) worker.release([owner], []);
  }

  readonly #releasePayload = (id: number): void => {
    this.#services.forget(id);
    for (const worker of this.#pool.workers.values()) worker.release([], [id]);
  };

  #notifyMonitors(event: MonitorEvent): void {
    for (const monitor of this.#monitors) monitor.onEvent(event);
  }

  #print(stream: 'stdout' | 'stderr', text: string | Uint8Array): void {
    for (const monitor of this.#monitors) monitor.clear?.();
    process[stream].write(text);
  }
}
