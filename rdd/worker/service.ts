import type { Definition } from '../closure/definitions.js';
import { Peers } from '../cluster/peers.js';
import type { BlockRef } from '../scheduler/events.js';
import { collectGarbage } from '../task/collect-garbage.js';
import { Scratch } from '../task/scratch.js';
import type { Channel } from '../wire/channel.js';
import type {
  DriverApi,
  ParcelPiece,
  ParcelRequest,
  PeerAddress,
  SegmentReply,
  SegmentRequest,
  TaskMessage,
  WorkerApi,
  WorkerFacts,
  WorkerSettings,
} from '../wire/messages.js';
import { faultOf } from './attempt.js';
import { budgetOf } from './budget.js';
import { Inputs, type Sources } from './inputs.js';
import { Parcels } from './parcels.js';
import type { Outcome } from './protocol.js';
import { Store } from './store.js';
import { Threads } from './threads.js';

/** Answers a driver and its other workers. It runs on the main thread, and does only I/O. */
export class Service implements Omit<WorkerApi, 'init'> {
  readonly facts: WorkerFacts;
  readonly threads: Threads;
  readonly #driver: Channel<DriverApi>;
  readonly #folder: string;
  readonly #sources: Sources;
  readonly #parcels: Parcels;
  /** For attempts that are still fetching, the way to cancel them. */
  readonly #fetching = new Map<number, () => void>();
  #garbage = 0;

  constructor(
    bundle: string,
    folder: string,
    settings: WorkerSettings,
    driver: Channel<DriverApi>,
  ) {
    const budget = budgetOf(settings);
    this.facts = { pid: process.pid, cores: budget.cores, memory: budget.memory };
    this.#driver = driver;
    this.#folder = folder;
    const peers = new Peers(settings, driver, {
      segments: (request) => this.segments(request),
      parcelPiece: (request) => this.parcelPiece(request),
    });
    const store = new Store(folder, budget.cache, {
      evicted: (block) => driver.send('evicted', block),
      freed: (bytes) => this.#freed(bytes),
    });
    this.#sources = {
      self: settings.id,
      store,
      peers,
      shuffles: new Map(),
      memoryLimit: budget.fetched,
    };
    this.#parcels = new Parcels(driver, peers);
    const sharedPaths = settings.local ? undefined : settings.sharedPaths;
    this.threads = new Threads(
      bundle,
      budget.cores,
      { scratch: folder, limits: budget.task, sharedPaths },
      budget.thread,
      {
        parcel: (id) => this.#parcels.get(id),
        readFile: (range) => driver.call('readFile', range),
        appendFile: (append) => driver.call('appendFile', append),
        resultPiece: (message) => driver.call('resultPiece', message),
        output: (message) => driver.call('output', message),
      },
    );
  }

  /** Its arrival is all that counts. */
  ping(): void {}

  define(definitions: Definition[]): void {
    this.threads.define(definitions);
  }

  shuffleBlocks({ owner, blocks }: { owner: number; blocks: readonly BlockRef[] }): void {
    this.#sources.shuffles.set(owner, blocks);
  }

  async run(task: TaskMessage): Promise<void> {
    const { attempt } = task;
    const { self: worker, store } = this.#sources;
    const outcome = await this.#attempt(task);
    if (outcome.kind === 'failed')
      return this.#driver.send('failed', { attempt, fault: outcome.fault });
    const refs = outcome.made.map(({ owner, partition }) => ({
      worker,
      owner,
      partition,
      attempt,
    }));
    for (const [i, { block, level }] of outcome.made.entries())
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
    this.#sources.store.discard(block);
  }

  release({ owners, parcels }: { owners: number[]; parcels: number[] }): void {
    for (const owner of owners) {
      this.#sources.store.release(owner);
      this.#sources.shuffles.delete(owner);
    }
    if (parcels.length > 0) this.threads.tellAll({ kind: 'forget', parcels });
    for (const id of parcels) void this.#parcels.release(id).then((bytes) => this.#freed(bytes));
  }

  listen(): Promise<PeerAddress> {
    return this.#sources.peers.listen();
  }

  reaches(peer: number): Promise<boolean> {
    return this.#sources.peers.reaches(peer);
  }

  peerLost(peer: number): void {
    this.#sources.peers.forget(peer);
  }

  async segments(request: SegmentRequest): Promise<SegmentReply> {
    return this.#sources.store.serve(request);
  }

  parcelPiece(request: ParcelRequest): Promise<ParcelPiece> {
    return this.#parcels.serve(request);
  }

  async #attempt(task: TaskMessage): Promise<Outcome> {
    const scratch = new Scratch(`${this.#folder}/fetched-${task.attempt}-`);
    const signal = { aborted: false };
    const inputs = new Inputs(this.#sources, scratch, signal);
    try {
      const codes = task.codes.map((code) =>
        typeof code === 'number' ? this.#parcels.get(code) : code,
      );
      const found = await Promise.race([
        Promise.all([inputs.resolve(task.steps), Promise.all(codes)]),
        new Promise<void>((cancel) => this.#fetching.set(task.attempt, cancel)),
      ]).finally(() => this.#fetching.delete(task.attempt));
      if (!found) return { kind: 'failed', fault: { kind: 'cancelled' } };
      return await this.threads.run({ ...task, steps: found[0], codes: found[1] });
    } catch (error) {
      return { kind: 'failed', fault: faultOf(error) };
    } finally {
      signal.aborted = true;
      scratch.clear();
      this.#freed(inputs.inMemory);
    }
  }

  /** Shared memory is freed only when every thread that has seen it has collected its garbage. */
  #freed(bytes: number): void {
    this.#garbage += bytes;
    if (this.#garbage < Math.max(16 << 20, this.facts.memory / 32)) return;
    this.#garbage = 0;
    this.threads.tellAll({ kind: 'collect' });
    setImmediate(collectGarbage);
  }
}
