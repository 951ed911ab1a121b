import type { CodeDefinition } from '../closure/definitions.js';
import { ownPlatform } from '../closure/platform.js';
import { PeerConnections } from '../cluster/peers.js';
import type { BlockRef } from '../scheduler/events.js';
import { collectGarbage } from '../task/collect-garbage.js';
import { ScratchSpace } from '../task/scratch.js';
import type { RpcChannel } from '../wire/channel.js';
import type {
  DriverApi,
  PayloadPiece,
  PayloadRequest,
  PeerAddress,
  SegmentReply,
  SegmentRequest,
  TaskDescription,
  WorkerApi,
  WorkerResources,
  WorkerSample,
  WorkerSettings,
} from '../wire/messages.js';
import type { FileAccess, FileRange, FileStatus, HostFileCall } from '../wire/storage-messages.js';
import { BlockFetcher, type FetchContext } from './block-fetcher.js';
import { BlockStore } from './block-store.js';
import { faultOf } from './fault.js';
import { budgetOf } from './memory-budget.js';
import { PackageInstaller, packageVersion } from './package-installer.js';
import { PayloadCache } from './payload-cache.js';
import { WorkerFiles } from './storage/worker-files.js';
import { TaskThreadPool } from './thread-pool.js';
import type { AttemptOutcome } from './thread-protocol.js';

/**
 * Handles the messages from the driver and from other workers, like Spark's `Executor`. It runs on
 * the main thread and does only I/O, leaving tasks to the thread pool.
 */
export class WorkerService implements Omit<WorkerApi, 'init'> {
  readonly resources: WorkerResources;
  readonly threads: TaskThreadPool;
  readonly #driver: RpcChannel<DriverApi>;
  readonly #folder: string;
  readonly #fetchContext: FetchContext;
  readonly #payloads: PayloadCache;
  readonly #files: WorkerFiles;
  /** A function that cancels each attempt whose inputs are still being fetched, by attempt id. */
  readonly #fetching = new Map<number, () => void>();
  #garbage = 0;

  constructor(
    bundle: string,
    folder: string,
    settings: WorkerSettings,
    driver: RpcChannel<DriverApi>,
  ) {
    const budget = budgetOf(settings);
    this.resources = {
      pid: process.pid,
      platform: ownPlatform(),
      cores: budget.cores,
      memory: budget.memory,
    };
    this.#driver = driver;
    this.#folder = folder;
    const peers = new PeerConnections(settings, driver, {
      segments: (request) => this.segments(request),
      payloadPiece: (request) => this.payloadPiece(request),
      cachedChunk: (chunk) => this.cachedChunk(chunk),
    });
    this.#files = new WorkerFiles(folder, settings, budget.cores, driver, peers);
    const store = new BlockStore(folder, budget.cache, {
      evicted: (block) => driver.send('evicted', block),
      freed: (bytes) => this.#freed(bytes),
    });
    this.#fetchContext = {
      self: settings.id,
      store,
      peers,
      shuffles: new Map(),
      memoryLimit: budget.fetched,
    };
    this.#payloads = new PayloadCache(driver, peers);
    const sharedPaths = settings.local ? undefined : settings.sharedPaths;
    const packages = new PackageInstaller(bundle, folder, settings.local, driver);
    this.threads = new TaskThreadPool(
      bundle,
      budget.cores,
      {
        host: settings.host,
        scratch: folder,
        limits: budget.task,
        sharedPaths,
        packageMirror: packages.mirror,
      },
      budget.thread,
      {
        payload: (id) => this.#payloads.get(id),
        findClass: (request) => driver.call('findClass', request),
        installPackage: (root) => packages.install(root),
        readFile: (range) => this.#files.reader.read(range),
        uploadPart: ({ file, store: name }) => this.#files.uploadPart(file, name),
        appendFile: (append) => driver.call('appendFile', append),
        resultPiece: (message) => driver.call('resultPiece', message),
        output: (message) => driver.call('output', message),
        profile: (json) => driver.call('profile', json),
      },
    );
  }

  /** Does nothing: receiving any bytes already shows that the driver is alive. */
  ping(): void {}

  define(definitions: CodeDefinition[]): void {
    this.threads.define(definitions);
  }

  setUp(payload: number): void {
    this.threads.postStanding({ kind: 'setUp', payload });
  }

  startProfiler(): void {
    this.threads.postStanding({ kind: 'profile' });
  }

  sample({ listsCache }: { listsCache: boolean }): WorkerSample {
    const { user, system } = process.cpuUsage();
    return {
      uptime: performance.now(),
      cpuTime: (user + system) / 1000,
      residentBytes: process.memoryUsage.rss(),
      attempts: this.threads.progress(),
      cached: listsCache ? this.#fetchContext.store.cached() : [],
    };
  }

  disposeLazyValues(): Promise<void> {
    return this.threads.disposeLazyValues();
  }

  packageVersion(folder: string): string | undefined {
    return packageVersion(folder);
  }

  shuffleBlocks({ owner, blocks }: { owner: number; blocks: readonly BlockRef[] }): void {
    this.#fetchContext.shuffles.set(owner, blocks);
  }

  async run(task: TaskDescription): Promise<void> {
    const { attempt } = task;
    const { self: worker, store } = this.#fetchContext;
    const outcome = await this.#attempt(task);
    if (outcome.kind === 'failed')
      return this.#driver.send('failed', { attempt, fault: outcome.fault });
    const refs = outcome.outputs.map(({ owner, partition }) => ({
      worker,
      owner,
      partition,
      attempt,
    }));
    for (const [i, { block, level }] of outcome.outputs.entries())
      await store.add(refs[i], block, level);
    try {
      this.#driver.send('succeeded', {
        attempt,
        blocks: refs.filter((ref) => store.has(ref)),
        report: outcome.report,
      });
    } catch (error) {
      this.#driver.send('failed', { attempt, fault: faultOf(error) });
    }
  }

  kill(attempt: number): void {
    const cancel = this.#fetching.get(attempt);
    if (cancel) cancel();
    else this.threads.kill(attempt);
  }

  discard(block: BlockRef): void {
    this.#fetchContext.store.discard(block);
  }

  release({ owners, payloads }: { owners: number[]; payloads: number[] }): void {
    for (const owner of owners) {
      this.#fetchContext.store.release(owner);
      this.#fetchContext.shuffles.delete(owner);
    }
    if (payloads.length > 0) this.threads.postToAll({ kind: 'forget', payloads: payloads });
    for (const id of payloads) void this.#payloads.release(id).then((bytes) => this.#freed(bytes));
  }

  listen(): Promise<PeerAddress> {
    return this.#fetchContext.peers.listen();
  }

  reaches(peer: number): Promise<boolean> {
    return this.#fetchContext.peers.reaches(peer);
  }

  peerLost(peer: number): void {
    this.#fetchContext.peers.forget(peer);
  }

  async segments(request: SegmentRequest): Promise<SegmentReply> {
    return this.#fetchContext.store.serve(request);
  }

  payloadPiece(request: PayloadRequest): Promise<PayloadPiece> {
    return this.#payloads.serve(request);
  }

  cachedChunk(chunk: FileRange): Promise<Uint8Array | undefined> {
    return this.#files.cachedChunk(chunk);
  }

  hostFiles(call: HostFileCall): Promise<unknown> {
    return this.#files.hostFiles(call);
  }

  probeFile(file: FileStatus): Promise<FileAccess> {
    return this.#files.probe(file);
  }

  async #attempt(task: TaskDescription): Promise<AttemptOutcome> {
    const scratch = new ScratchSpace(`${this.#folder}/fetched-${task.attempt}-`);
    const signal = { aborted: false };
    const fetcher = new BlockFetcher(this.#fetchContext, scratch, signal);
    try {
      const codes = task.codes.map((code) =>
        typeof code === 'number' ? this.#payloads.get(code) : code,
      );
      const found = await Promise.race([
        Promise.all([fetcher.resolve(task.steps), Promise.all(codes)]),
        new Promise<void>((cancel) => this.#fetching.set(task.attempt, cancel)),
      ]).finally(() => this.#fetching.delete(task.attempt));
      if (!found) return { kind: 'failed', fault: { kind: 'cancelled' } };
      return await this.threads.run({ ...task, steps: found[0], codes: found[1] });
    } catch (error) {
      return { kind: 'failed', fault: faultOf(error) };
    } finally {
      signal.aborted = true;
      scratch.clear();
      this.#freed(fetcher.inMemory);
    }
  }

  /**
   * Counts released shared memory, and has all threads collect garbage once there is enough. Shared
   * memory is freed only after a collection on every thread that has seen it.
   */
  #freed(bytes: number): void {
    this.#garbage += bytes;
    if (this.#garbage < Math.max(16 << 20, this.resources.memory / 32)) return;
    this.#garbage = 0;
    this.threads.postToAll({ kind: 'collect' });
    setImmediate(collectGarbage);
  }
}
