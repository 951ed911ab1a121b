import { captureCallSite } from '../closure/call-site.js';
import type { Backend } from '../driver/backend.js';
import { writeObjects } from '../formats/object-files.js';
import type { Payload } from '../lineage/payload.js';
import {
  ancestry,
  type CallSite,
  type Dependency,
  type Lineage,
  RddNode,
} from '../lineage/rdd-node.js';
import type { JobGroup } from '../monitor/events.js';
import type { InputFile } from '../storage/input-file.js';
import { saveFolder } from '../storage/output-commit.js';
import { applyToElements, type ElementOperator } from '../task/fuse.js';
import type { Compute } from '../task/task.js';
import { checkFunction } from './checks.js';

/** The function that computes a partition, and the arguments that it is called with. */
export type Computation<Args> = readonly [compute: Compute<Args>, args: Args];

/** How `LineageGraph` runs a job. */
export interface RunOptions {
  signal?: AbortSignal | undefined;
  /** The partitions to compute. Default: all. */
  partitions?: readonly number[];
  /**
   * Marks an extra pass of the engine's own, such as sampling, which accumulators must not count.
   */
  isHidden?: boolean;
  /** Marks work with side effects, whose tasks get no speculative copies. */
  hasEffects?: boolean;
  /**
   * Skips the preparations. A preparation that runs a job on its own node sets this, or it would
   * wait for itself.
   */
  isPrepared?: boolean;
  /** The jobs with which progress shows this one as a single stage. */
  group?: JobGroup;
  /** The call that asked for a preparation's job, which is no longer on the stack when that runs. */
  callSite?: CallSite;
}

/** What a context with the `resume` option keeps for a rerun. `ResumeFolder` documents it. */
export interface Resume {
  fingerprints: { of(node: RddNode): string | undefined };
  remember<T>(node: RddNode, inputs: unknown, compute: () => Promise<T>): Promise<T>;
  checkpoint(node: RddNode, options: RunOptions): Promise<{ folder: string; files: InputFile[] }>;
}

/** Builds one context's lineage, and runs jobs on it. */
export class LineageGraph {
  readonly backend: Backend;
  readonly defaultParallelism: number;
  /** The partitions of a shuffle that is given none, if the user has chosen a number. */
  shufflePartitions: number | undefined;
  checkpointDir: string | undefined;
  resume: Resume | undefined;
  /**
   * Whether jobs and RDDs get call sites, for errors and monitors. Each takes about 15 microseconds
   * to record, which only an in-thread context would notice.
   */
  recordsCallSites = false;
  /**
   * Incremented when an existing node gets a new preparation, so that the next job checks every
   * node again.
   */
  epoch = 0;
  /** The latest call of `cancelAll`. A job that began before it must not go on. */
  #cancellation: { reason: unknown } | undefined;

  constructor(backend: Backend, defaultParallelism: number) {
    this.backend = backend;
    this.defaultParallelism = defaultParallelism;
  }

  /** Returns the present call site, if this context records them. */
  callSite(): CallSite | undefined {
    return this.recordsCallSites ? captureCallSite() : undefined;
  }

  /** Gives a call site, by default the present one, to a new node and the inner nodes made for it. */
  recordCallSite(node: RddNode, given?: CallSite): void {
    if (!this.recordsCallSites || node.callSite) return;
    const site = given ?? captureCallSite();
    for (const made of ancestry(node, ({ callSite }) => !!callSite)) made.callSite = site;
  }

  /** Takes a snapshot of a computation's functions and of all that they capture. */
  code<Args>(operator: string, computation: Computation<Args>): Payload {
    return this.backend.pack(computation, operator);
  }

  /** Creates a node whose partitions have the dependencies that `dependenciesOf` lists. */
  node<Args>(
    operator: string,
    partitions: number,
    computation: Computation<Args>,
    parents: readonly RddNode[],
    dependenciesOf: Lineage['dependenciesOf'],
  ): RddNode {
    return new RddNode(operator, partitions, {
      code: this.code(operator, computation),
      parents,
      dependenciesOf,
    });
  }

  /** Creates a node in which each partition depends on the same partition of each parent. */
  narrow<Args>(
    operator: string,
    parents: readonly RddNode[],
    computation: Computation<Args>,
    preservesPartitioning = false,
  ): RddNode {
    const node = this.node(
      operator,
      parents[0].partitions,
      computation,
      parents,
      oneToOneDependencies(parents),
    );
    if (preservesPartitioning) node.partitioning = parents[0].partitioning;
    return node;
  }

  /** Creates a node for a per-record operator. Consecutive ones are fused into one loop. */
  element(parent: RddNode, operator: ElementOperator, preservesPartitioning = false): RddNode {
    if ('fn' in operator) checkFunction(operator.kind, operator.fn);
    return this.narrow(operator.kind, [parent], [applyToElements, operator], preservesPartitioning);
  }

  /** Replaces a node's code, once a preparation has found the real arguments. */
  replaceCode<Args>(node: RddNode, computation: Computation<Args>): void {
    node.lineage &&= { ...node.lineage, code: this.code(node.operator, computation) };
  }

  /**
   * Runs the lineage's pending preparations and then a job, and resolves to the batches of each
   * partition.
   */
  async run(action: string, node: RddNode, options: RunOptions = {}): Promise<unknown[][][]> {
    const { signal, partitions, isHidden, isPrepared, group } = options;
    signal?.throwIfAborted();
    const callSite = options.callSite ?? this.callSite();
    this.recordCallSite(node, callSite);
    const cancellation = this.#cancellation;
    const pending = isPrepared ? undefined : this.prepare(node, signal);
    if (pending) await pending;
    if (this.#cancellation !== cancellation) throw this.#cancellation?.reason;
    const all = partitions ?? Array.from({ length: node.partitions }, (_, partition) => partition);
    return this.backend.run({ action, node, partitions: all, signal, isHidden, callSite, group });
  }

  /**
   * Runs the pending preparations of a node and its ancestors. It returns a promise only if there is
   * one, so that other jobs start in the order of their calls.
   */
  prepare(node: RddNode, signal?: AbortSignal): Promise<void> | undefined {
    const { epoch } = this;
    const nodes = ancestry(node, ({ preparedAt }) => preparedAt === epoch);
    const prepareAll = async (): Promise<void> => {
      for (const next of nodes) {
        while (next.preparations.length > 0) await prepare(next, signal);
        next.preparedAt = epoch;
      }
    };
    const waits = nodes.some(({ preparations }) => preparations.length > 0);
    const done = prepareAll();
    return waits ? done : undefined;
  }

  /** Rejects every job that is running or being prepared. */
  cancelAll(reason: unknown): void {
    this.#cancellation = { reason };
    this.backend.cancelAll(reason);
  }

  /** Runs `computation` on each partition, and resolves to all its output in partition order. */
  async gather<Result, Args>(
    action: string,
    parent: RddNode,
    computation: Computation<Args>,
    options: RunOptions = {},
  ): Promise<Result[]> {
    const node = this.narrow(action, [parent], computation);
    node.hasEffects = options.hasEffects === true;
    return await this.collect(action, node, options);
  }

  /** Runs a job, and resolves to all its records in partition order. */
  async collect<T>(action: string, node: RddNode, options: RunOptions): Promise<T[]> {
    const records: unknown[] = [];
    for (const batches of await this.run(action, node, options))
      for (const batch of batches) for (const record of batch) records.push(record);
    return records as T[];
  }

  /** Saves a node as a new folder of object files, one for each partition. */
  saveObjects(action: string, node: RddNode, path: string, options: RunOptions): Promise<void> {
    const { partitions } = node;
    return saveFolder(
      path,
      (target) => this.gather(action, node, [writeObjects, { target, partitions }], options),
      this.backend.hosts,
    );
  }
}

/**
 * Makes each partition depend on the same partition of each parent. This is a separate function so
 * that the closure keeps only the parents alive.
 */
export function oneToOneDependencies(parents: readonly RddNode[]): Lineage['dependenciesOf'] {
  return (partition): Dependency[] => parents.map((node) => ({ kind: 'narrow', node, partition }));
}

async function prepare(node: RddNode, signal: AbortSignal | undefined): Promise<void> {
  const [preparation] = node.preparations;
  const apply = await preparation(signal);
  if (node.preparations[0] !== preparation) return;
  apply();
  node.preparations.shift();
}
