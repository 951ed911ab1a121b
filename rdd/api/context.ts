import { resolve } from 'node:path';
import { refuseToTravel } from '../closure/handle.js';
import { openFleet } from '../cluster/fleet.js';
import type { Fleet } from '../cluster/launcher.js';
import { localFleet } from '../cluster/local.js';
import type { PeerRoute, WorkerInfo } from '../driver/backend.js';
import { InThreadBackend } from '../driver/in-thread.js';
import { Runner } from '../driver/runner.js';
import { RddError } from '../errors.js';
import type { InputFile } from '../io/input-file.js';
import { listFiles } from '../io/listing.js';
import { openMonitors } from '../monitor/open.js';
import { current } from '../task/current.js';
import { Accumulator } from './accumulator.js';
import { Broadcast } from './broadcast.js';
import { Graph } from './graph.js';
import { union } from './narrow.js';
import { type ContextOptions, checkFunction, checkPartitions, settingsOf } from './options.js';
import { nodeOf, RDD } from './rdd.js';
import * as sources from './sources.js';

export interface TextOptions {
  /** Such as 'windows-1252'. Default: UTF-8, or UTF-16 after its byte-order mark. */
  encoding?: string;
}

/**
 * A set of workers, and the source of RDDs that run on them. A path may be a file, a folder, a
 * glob, or several of those joined by commas, and is always the driver's.
 */
export class Context implements AsyncDisposable {
  /** @internal */
  readonly graph: Graph;

  private constructor(graph: Graph) {
    this.graph = graph;
  }

  /** Starts workers on this machine, or on the hosts of a cluster. */
  static async start(options: ContextOptions = {}): Promise<Context> {
    if (current.host)
      throw new RddError(
        'A task cannot start a context. Start one on the driver, and make RDDs only there.',
      );
    const { cluster, workers } = settingsOf(options);
    const warn = (message: string): void => void process.stderr.write(`${message}\n`);
    return Context.onFleet(
      cluster === undefined ? localFleet(workers) : await openFleet(cluster, warn),
      options,
    );
  }

  /** @internal */
  static async onFleet(fleet: Fleet, options: ContextOptions = {}): Promise<Context> {
    const settings = settingsOf(options);
    const monitors = await openMonitors(settings).catch(async (error) => {
      await fleet.close();
      throw error;
    });
    const runner = new Runner(fleet, settings, monitors);
    await runner.start();
    const cores = runner.workers.reduce((total, worker) => total + worker.cores, 0);
    return new Context(new Graph(runner, Math.max(2, cores)));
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
    return new Context(new Graph(new InThreadBackend(), 1));
  }

  /** The default number of partitions: the cores of all workers at the start, and at least 2. */
  get defaultParallelism(): number {
    return this.graph.defaultParallelism;
  }

  /** The workers that are running now. */
  get workers(): WorkerInfo[] {
    return this.graph.backend.workers;
  }

  /** Copies the items now, and cuts them into consecutive parts. */
  parallelize<T>(
    items: Iterable<T | readonly [never, never]>,
    partitions: number = this.defaultParallelism,
  ): RDD<T> {
    return new RDD(this, sources.parallelize(this.graph, items, checkPartitions(partitions)));
  }

  /** The numbers from `start` up to but without `end`, made on the workers. One argument is the end. */
  range(
    start: number,
    end?: number,
    step = 1,
    partitions: number = this.defaultParallelism,
  ): RDD<number> {
    const [from, to] = end === undefined ? [0, start] : [start, end];
    return new RDD(this, sources.rangeOf(this.graph, from, to, step, checkPartitions(partitions)));
  }

  /** An RDD with no partitions. */
  emptyRDD<T = never>(): RDD<T> {
    return this.union([]);
  }

  /** The partitions of all these RDDs, in order. */
  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    return new RDD(
      this,
      union(
        this.graph,
        rdds.map((rdd) => nodeOf(rdd, this)),
      ),
    );
  }

  /** The lines of text files, in parts of at most 32 MB. A gzipped file is read by one task. */
  textFile(path: string, minPartitions?: number, { encoding }: TextOptions = {}): RDD<string> {
    return new RDD(this, sources.textFile(this.graph, path, minPartitions, encoding));
  }

  /** Each file's absolute path and text. */
  wholeTextFiles(
    path: string,
    minPartitions?: number,
    { encoding }: TextOptions = {},
  ): RDD<[string, string]> {
    return new RDD(this, sources.wholeTextFiles(this.graph, path, minPartitions, encoding));
  }

  /** Each file's absolute path and bytes, up to 1 GiB each. */
  binaryFiles(path: string, minPartitions?: number): RDD<[string, Uint8Array]> {
    return new RDD(this, sources.binaryFiles(this.graph, path, minPartitions));
  }

  /** The records that `saveAsObjectFile` wrote, with a partition for each file. */
  objectFile<T = unknown>(path: string, minPartitions?: number): RDD<T> {
    return new RDD(this, sources.objectFile(this.graph, path, minPartitions));
  }

  /** Files whose bytes a task can read on any host, for a format of your own. */
  async files(path: string): Promise<InputFile[]> {
    return listFiles(path);
  }

  /** Takes a snapshot of a large read-only value, to be sent to each worker once. */
  broadcast<T>(value: T): Broadcast<T> {
    return Broadcast.of(value, this.graph.backend.pack(value, 'broadcast'));
  }

  /** A total that tasks add to. Values other than numbers need `add`, which may change its first argument. */
  accumulator(initial: number): Accumulator<number>;
  accumulator(initial: bigint): Accumulator<bigint>;
  accumulator<T>(initial: T, add: (total: T, term: T) => T): Accumulator<T>;
  accumulator<T>(initial: T, add?: (total: T, term: T) => T): Accumulator<T> {
    return Accumulator.create(initial, add);
  }

  /** The folder on the driver in which `checkpoint` saves RDDs. They stay there after the run. */
  setCheckpointDir(path: string): void {
    this.graph.checkpointDir = resolve(path);
  }

  /** @internal */
  probePeers(): Promise<PeerRoute[]> {
    return this.graph.backend.probePeers();
  }

  /** Fails running jobs, ends the workers and removes their scratch folders. */
  stop(): Promise<void> {
    return this.graph.backend.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

refuseToTravel(
  Context,
  'A context lives on the driver. Make RDDs and broadcasts outside the function.',
);
