import { readFileSync } from 'node:fs';
import { pack } from '../closure/pack.js';
import type { WorkerCluster } from '../cluster/launcher.js';
import { localCluster } from '../cluster/local.js';
import { markNotSerializable } from '../codec/handle.js';
import { checkOptions, option } from '../common/option-rules.js';
import type { PeerRoute, WorkerInfo } from '../driver/backend.js';
import { ClusterBackend } from '../driver/cluster-backend.js';
import { InThreadBackend } from '../driver/in-thread-backend.js';
import { openCluster } from '../driver/open-cluster.js';
import { openMonitors } from '../driver/open-monitors.js';
import { RddError } from '../errors.js';
import { mapPartitions, type Produced } from '../operators/partitions.js';
import type { InputFile } from '../storage/input-file.js';
import { listFiles } from '../storage/listing.js';
import { absolutePath } from '../storage/paths.js';
import { LazyCell, type LazyFunctions } from '../task/lazy-cell.js';
import { threadState } from '../task/thread-state.js';
import { Accumulator, addToAccumulator } from './accumulator.js';
import { Broadcast } from './broadcast.js';
import { checkRuntime } from './check-runtime.js';
import { checkFunction, checkPartitions, checkWhole } from './checks.js';
import { Lazy } from './lazy.js';
import { LineageGraph } from './lineage-graph.js';
import { union } from './narrow.js';
import { type ActionOptions, type ContextOptions, resolveSettings, signalOf } from './options.js';
import { nodeOf, RDD } from './rdd.js';
import * as sources from './sources.js';

/** The options of `textFile` and `wholeTextFiles`. */
export interface TextOptions {
  /**
   * The files' encoding, such as 'windows-1252'. Default: UTF-8, or UTF-16 if a file starts with
   * its byte-order mark.
   */
  encoding?: string;
  /** The text that ends a record of `textFile`, such as '\n\n'. Default: LF, CRLF or CR. */
  delimiter?: string;
}

const TEXT_RULES = {
  encoding: option.any<TextOptions['encoding']>(),
  delimiter: option.any<string>(),
};

/** The contexts that are starting or running, oldest first. */
const active = new Set<Promise<Context>>();

/**
 * The entry point of a program, like Spark's SparkContext: it owns the workers and creates the RDDs
 * that run on them.
 *
 * A path given to its methods may be a file, a folder, a glob, or several of those joined by
 * commas. It refers to the driver's file system, unless it starts with s3://, https://, http://,
 * webhdfs://, hdfs:// or hosts://.
 */
export class Context implements AsyncDisposable {
  /** @internal */
  readonly graph: LineageGraph;
  /** The driver's instances of the lazy values that have to be disposed of. */
  readonly #disposable: Pick<LazyCell<unknown>, 'dispose'>[] = [];
  #entry: Promise<Context> | undefined;
  #stopped: Promise<void> | undefined;
  readonly #stopAtExit = (): Promise<void> => this.stop();

  private constructor(graph: LineageGraph) {
    this.graph = graph;
  }

  /**
   * Starts workers on this machine, or on the hosts of a cluster, and resolves when they are ready.
   * End them with `await using` or `stop`. A task cannot call this; see `withLocal`.
   *
   * @example
   * ```ts
   * await using sc = await Context.start({ cores: 1, progress: false });
   * await sc.range(10).count(); // => 10
   * ```
   */
  static async start(options: ContextOptions = {}): Promise<Context> {
    const entry = Context.#start(options);
    active.add(entry);
    try {
      const sc = await entry;
      sc.#entry = entry;
      return sc;
    } catch (error) {
      active.delete(entry);
      throw error;
    }
  }

  /**
   * Returns the context that this program started last and has not stopped. Only if there is none
   * does it start one, with `options`.
   */
  static getOrCreate(options: ContextOptions = {}): Promise<Context> {
    return [...active].at(-1) ?? Context.start(options);
  }

  static async #start(options: ContextOptions): Promise<Context> {
    if (threadState.worker)
      throw new RddError(
        'A task cannot start a context. Start one on the driver, and make RDDs only there.',
      );
    checkRuntime();
    const { cluster, workers } = resolveSettings(options);
    const warn = (message: string): void => void process.stderr.write(`${message}\n`);
    return Context.onCluster(
      cluster === undefined ? localCluster(workers) : await openCluster(cluster, warn),
      options,
    );
  }

  /**
   * Starts a context on the given launchers. Tests use it to supply their own.
   * @internal
   */
  static async onCluster(
    workerCluster: WorkerCluster,
    options: ContextOptions = {},
  ): Promise<Context> {
    const settings = resolveSettings(options);
    const monitors = await openMonitors(settings).catch(async (error) => {
      await workerCluster.close();
      throw error;
    });
    const backend = new ClusterBackend(workerCluster, settings, monitors, addToAccumulator);
    await backend.start();
    const cores = backend.workers.reduce((total, worker) => total + worker.cores, 0);
    const graph = new LineageGraph(backend, settings.defaultParallelism ?? Math.max(2, cores));
    graph.shufflePartitions = settings.defaultParallelism;
    graph.recordsCallSites = true;
    if (settings.resume !== undefined) {
      const { ResumeFolder } = await import('./resume/resume-folder.js');
      graph.resume = new ResumeFolder(settings.resume, settings, graph);
    }
    const sc = new Context(graph);
    // A program that never stops its context still gets its profile.
    if (settings.profile) process.once('beforeExit', sc.#stopAtExit);
    return sc;
  }

  /**
   * Calls `work` with a context that computes in the calling thread, and stops that context when
   * `work` ends. It starts no worker, so a small job costs microseconds, and it may be used inside a
   * task, for example to fit many small models in parallel.
   *
   * Functions see the live variables that they capture, not a snapshot. Nothing spills or is
   * retried, and an error is thrown as it is. The default parallelism is 1. Return plain results:
   * the context's RDDs cannot run afterwards.
   *
   * @example
   * ```ts
   * await Context.withLocal((local) => local.range(5).sum()); // => 10
   * ```
   */
  static async withLocal<T>(work: (sc: Context) => T | PromiseLike<T>): Promise<T> {
    checkFunction('Context.withLocal', work);
    const sc = Context.inThread();
    try {
      return await work(sc);
    } finally {
      await sc.stop();
    }
  }

  /**
   * Creates the context of `withLocal`, for tests that keep one for a whole file.
   * @internal
   */
  static inThread(): Context {
    return new Context(new LineageGraph(new InThreadBackend(), 1));
  }

  /** The option of that name, or else the cores of all workers at the start, and at least 2. */
  get defaultParallelism(): number {
    return this.graph.defaultParallelism;
  }

  /** The version of rdd-ts, such as '0.1.0'. */
  get version(): string {
    return JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'))
      .version;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    const workers = this.workers.map(({ name, cores }) => `${name}: ${cores} cores`);
    return `Context { ${workers.join(', ') || 'no workers'} }`;
  }

  /** The workers that are running now. */
  get workers(): WorkerInfo[] {
    return this.graph.backend.workers;
  }

  /**
   * Creates an RDD from a copy of `items`, cut into `partitions` consecutive parts (default
   * `defaultParallelism`). The driver keeps the encoded copy, and sends each part with its task.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3, 4], 2).glom().collect(); // => [[1, 2], [3, 4]]
   * ```
   */
  parallelize<T>(
    items: Iterable<T | readonly [never, never]>,
    partitions: number = this.defaultParallelism,
  ): RDD<T> {
    return new RDD(this, sources.parallelize(this.graph, items, checkPartitions(partitions)));
  }

  /**
   * Creates an RDD of the numbers from `start` up to but excluding `end`, in steps of `step`
   * (default 1). A single argument is the end, and the start is then 0. The workers generate the
   * numbers, so the driver holds none.
   *
   * @example
   * ```ts
   * await sc.range(1, 7, 2).collect(); // => [1, 3, 5]
   * ```
   */
  range(
    start: number,
    end?: number,
    step = 1,
    partitions: number = this.defaultParallelism,
  ): RDD<number> {
    const [from, to] = end === undefined ? [0, start] : [start, end];
    return new RDD(this, sources.rangeOf(this.graph, from, to, step, checkPartitions(partitions)));
  }

  /** Creates an RDD with no partitions and no records. */
  emptyRDD<T = never>(): RDD<T> {
    return this.union([]);
  }

  /** Concatenates the partitions of these RDDs, in order, without a shuffle. */
  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    return new RDD(
      this,
      union(
        this.graph,
        rdds.map((rdd) => nodeOf(rdd, this)),
      ),
    );
  }

  /**
   * Reads text files as an RDD of lines. It has at least `minPartitions` partitions (default
   * `defaultParallelism`), and more if they would exceed 32 MB each. A file compressed with gzip,
   * Zstandard, bzip2, xz or zip is read by one task. A missing file is reported by the first action.
   *
   * With `delimiter`, records end in that text and not at line ends.
   *
   * @example
   * ```ts
   * await sc.textFile('books/one.txt').count(); // => 200
   * ```
   */
  textFile(path: string, minPartitions?: number, options: TextOptions = {}): RDD<string> {
    const text = checkOptions('textFile', options, TEXT_RULES);
    return new RDD(this, sources.textFile(this.graph, path, minPartitions, text));
  }

  /**
   * Reads each file as one pair of its absolute path and its text, of up to 512 MB. There are no
   * more partitions than files.
   */
  wholeTextFiles(
    path: string,
    minPartitions?: number,
    options: TextOptions = {},
  ): RDD<[string, string]> {
    const { encoding } = checkOptions('wholeTextFiles', options, TEXT_RULES);
    return new RDD(this, sources.wholeTextFiles(this.graph, path, minPartitions, encoding));
  }

  /**
   * Reads each file as one pair of its absolute path and its bytes, of up to 1 GiB. There are no
   * more partitions than files.
   */
  binaryFiles(path: string, minPartitions?: number): RDD<[string, Uint8Array]> {
    return new RDD(this, sources.binaryFiles(this.graph, path, minPartitions));
  }

  /**
   * Reads files that consist of records of `recordLength` bytes each. A file of any other size
   * fails the action.
   */
  binaryRecords(path: string, recordLength: number): RDD<Uint8Array> {
    return new RDD(this, sources.binaryRecords(this.graph, path, recordLength));
  }

  /** Reads the records that `saveAsObjectFile` wrote, with a partition for each file. */
  objectFile<T = unknown>(path: string, minPartitions?: number): RDD<T> {
    return new RDD(this, sources.objectFile(this.graph, path, minPartitions));
  }

  /**
   * Lists files as objects that a task on any host can read bytes from. Use it to read a format of
   * your own.
   */
  async files(path: string): Promise<InputFile[]> {
    return listFiles(path, { hosts: this.graph.backend.hosts });
  }

  /**
   * Takes a snapshot of a large read-only value, which is then sent to each worker once instead of
   * being unpacked for each task.
   *
   * @example
   * ```ts
   * const names = sc.broadcast(new Map([[1, 'one']]));
   * await sc.parallelize([1]).map((n) => names.value.get(n)).collect(); // => ['one']
   * ```
   */
  broadcast<T>(value: T): Broadcast<T> {
    return Broadcast.of(value, this.graph.backend.pack(value, 'broadcast'));
  }

  /**
   * Creates a value that each task thread makes for itself when it first reads `value`, and keeps
   * across tasks and jobs. If `create` is async, `value` is a promise. `dispose` is called with each
   * value that was made when the context stops, or once nothing on the driver refers to it.
   *
   * @example
   * ```ts
   * const squares = sc.lazy(() => Array.from({ length: 1000 }, (_, n) => n * n));
   * await sc.parallelize([3]).map((n) => squares.value[n]).collect(); // => [9]
   * ```
   */
  lazy<T>(create: () => T, dispose?: (value: Awaited<T>) => unknown): Lazy<T> {
    const functions: LazyFunctions<T> = [
      checkFunction('lazy', create),
      dispose === undefined ? undefined : checkFunction('lazy', dispose),
    ];
    const payload = this.graph.backend.pack(functions, 'lazy');
    const cell = new LazyCell(functions);
    if (dispose) this.#disposable.push(cell);
    return new Lazy(payload.register(), { cell, payload });
  }

  /**
   * Creates a sum that tasks add to and the driver reads.
   *
   * @example
   * ```ts
   * const seen = sc.accumulator(0);
   * await sc.range(5).foreach(() => seen.add(1));
   * seen.value; // => 5
   * ```
   */
  accumulator(initial: number): Accumulator<number>;
  /** Creates a sum of bigints that tasks add to and the driver reads. */
  accumulator(initial: bigint): Accumulator<bigint>;
  /**
   * Creates an accumulator of any type. `add` combines two values, and may change and return its
   * first argument.
   */
  accumulator<T>(initial: T, add: (total: T, term: T) => T): Accumulator<T>;
  accumulator<T>(initial: T, add?: (total: T, term: T) => T): Accumulator<T> {
    return Accumulator.create(initial, add, pack);
  }

  /**
   * Calls `fn` on each of these partitions (default: all), and returns everything that it produces,
   * in the order of `partitions`.
   *
   * @example
   * ```ts
   * await sc.runJob(sc.range(0, 6, 1, 3), (numbers) => [...numbers], [2, 0]); // => [4, 5, 0, 1]
   * ```
   */
  async runJob<T, U>(
    rdd: RDD<T>,
    fn: (records: IterableIterator<T>) => Produced<U>,
    partitions?: readonly number[],
    options?: ActionOptions,
  ): Promise<U[]> {
    const node = nodeOf(rdd, this);
    for (const index of partitions ?? []) checkWhole('A partition', index, 0, node.partitions - 1);
    if (partitions && new Set(partitions).size < partitions.length)
      throw new RddError('runJob was given a partition twice. List each once.');
    const computation = [mapPartitions, checkFunction('runJob', fn) as never] as const;
    const signal = signalOf('runJob', options);
    return this.graph.gather('runJob', node, computation, { signal, partitions, hasEffects: true });
  }

  /** Makes every running action of this context reject. Later actions run as usual. */
  cancelAllJobs(): void {
    this.graph.cancelAll(new RddError('The job was cancelled by cancelAllJobs().'));
  }

  /**
   * Sets the folder, on any store, in which `checkpoint` saves RDDs. The files stay there after the
   * run.
   */
  setCheckpointDir(path: string): void {
    this.graph.checkpointDir = absolutePath(path);
  }

  /**
   * Tests which workers can reach each other directly, for `rdd doctor`.
   * @internal
   */
  probePeers(): Promise<PeerRoute[]> {
    return this.graph.backend.probePeers();
  }

  /**
   * Fails the running jobs, ends the workers and removes their scratch folders. It may be called
   * more than once.
   */
  stop(): Promise<void> {
    if (this.#entry) active.delete(this.#entry);
    this.#stopped ??= this.#stop();
    return this.#stopped;
  }

  async #stop(): Promise<void> {
    process.off('beforeExit', this.#stopAtExit);
    await this.graph.backend.stop(this.#disposable.length > 0);
    for (const cell of this.#disposable.reverse()) await cell.dispose();
  }

  /** Calls `stop` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

markNotSerializable(
  Context,
  'A context lives on the driver. Make RDDs and broadcasts outside the function.',
);
