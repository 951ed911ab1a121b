import { randomUUID } from 'node:crypto';
import { markNotSerializable } from '../codec/handle.js';
import { checkOptions, option } from '../common/option-rules.js';
import { RddError } from '../errors.js';
import type { RddNode, StorageLevel } from '../lineage/rdd-node.js';
import { count } from '../operators/folds.js';
import { joinPath } from '../storage/paths.js';
import { previewValue } from '../task/preview-value.js';
import type { Context } from './context.js';
import type { LineageGraph, RunOptions } from './lineage-graph.js';
import { lineageText } from './lineage-text.js';
import { checkpointLineage, partsLineage } from './sources.js';

/** The options of `cache` and `persist`. */
export interface PersistOptions {
  /**
   * Gives tasks views of large stored typed arrays instead of copies. Tasks must then not change
   * them. Default: false.
   */
  readOnly?: boolean;
}

const LEVELS: StorageLevel[] = ['memory', 'disk', 'memory-and-disk'];

/** The methods of an RDD that concern its name, storage and checkpoints. */
export class RddBase {
  /** The context that created this RDD, and runs its jobs. */
  readonly context: Context;
  /** @internal */
  readonly graph: LineageGraph;
  /** @internal */
  readonly node: RddNode;
  #checkpointFile: string | undefined;
  #isCheckpointLocal = false;

  /** @internal */
  constructor(context: Context, node: RddNode) {
    this.context = context;
    this.graph = context.graph;
    this.node = node;
    this.graph.recordCallSite(node);
  }

  /** Returns the number that identifies this RDD within the program. */
  id(): number {
    return this.node.id;
  }

  /** Returns the number of partitions, which is fixed when the RDD is created. It runs no job. */
  getNumPartitions(): number {
    return this.node.partitions;
  }

  /**
   * Sets the name that progress bars, errors, `toDebugString` and the job page show for this RDD.
   */
  setName(name: string): this {
    this.node.name = String(name);
    return this;
  }

  /**
   * Returns the name from `setName`. An RDD that reads files is named after their path at first.
   */
  name(): string | undefined {
    return this.node.name;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    const { name, operator, partitions, storage } = this.node;
    const size = `${partitions} partition${partitions === 1 ? '' : 's'}`;
    return `RDD { ${name ?? operator}, ${size}${storage ? ', cached' : ''} }`;
  }

  /** Describes the RDD's lineage, with a line for each RDD from this one back to its sources. */
  toDebugString(): string {
    return lineageText(this.node);
  }

  /**
   * Keeps each partition on its worker once an action has computed it: in memory, or on disk when
   * memory is short. An RDD that is already persisted keeps its level.
   *
   * @example
   * ```ts
   * const squares = sc.range(4).map((n) => n * n).cache();
   * await squares.count(); // => 4
   * await squares.sum(); // => 14
   * ```
   */
  cache(options?: PersistOptions): this {
    return this.persist(this.node.storage?.level ?? 'memory-and-disk', options);
  }

  /**
   * Keeps each partition on its worker once an action has computed it, at this storage level
   * (default 'memory-and-disk'). With 'memory', partitions that do not fit are recomputed when
   * needed. Records are stored encoded, so each task gets its own copies. To change the level, call
   * `unpersist` first.
   */
  persist(level: StorageLevel = 'memory-and-disk', options: PersistOptions = {}): this {
    const { readOnly } = checkOptions('persist', options, { readOnly: option.boolean().or(false) });
    if (!LEVELS.includes(level))
      throw new RddError(
        `The storage level must be one of ${LEVELS.join(', ')}, but is ${previewValue(level)}.`,
      );
    const { storage } = this.node;
    if (storage && storage.level !== level) {
      throw new RddError(
        `This RDD is already persisted as ${storage.level}. Call unpersist() before choosing ${level}.`,
      );
    }
    this.node.storage = { level, readOnly };
    return this;
  }

  /** Returns the level at which the RDD is persisted, or undefined if it is not persisted. */
  getStorageLevel(): StorageLevel | undefined {
    return this.node.storage?.level;
  }

  /**
   * Frees the stored partitions now and stops persisting. They are also freed once nothing refers
   * to the RDD.
   */
  unpersist(): this {
    if (this.node.storage) this.graph.backend.release(this.node);
    this.node.storage = undefined;
    return this;
  }

  /**
   * Makes the next action save the RDD in the folder of `sc.setCheckpointDir` and drop its lineage.
   * Use it in long loops, whose lineage would otherwise keep every round's shuffle. With the context's
   * `resume` option it goes in that folder instead, and a rerun reuses it.
   */
  checkpoint(): this {
    const { graph, node } = this;
    const { resume } = graph;
    if (resume) {
      return this.#truncateLineage(async (options) => {
        const { folder, files } = await resume.checkpoint(node, options);
        this.#checkpointFile = folder;
        return partsLineage(graph, files, files.length);
      });
    }
    if (graph.checkpointDir === undefined)
      throw new RddError('checkpoint() needs a folder. Call sc.setCheckpointDir(path) first.');
    const parent = graph.checkpointDir;
    return this.#truncateLineage(async (options) => {
      const folder = joinPath(parent, `rdd-${node.id}-${randomUUID()}`);
      await graph.saveObjects('checkpoint', node, folder, options);
      this.#checkpointFile = folder;
      return checkpointLineage(graph, folder, node.partitions);
    });
  }

  /**
   * Makes the next action store the RDD on the workers and drop its lineage. This is faster than
   * `checkpoint`, but if a worker is lost, the jobs that need its partitions fail.
   */
  localCheckpoint(): this {
    const { graph, node } = this;
    // A partition that is only in memory could be evicted, and without lineage it is lost.
    if (node.storage?.level === 'memory') this.unpersist();
    this.cache(node.storage);
    this.#isCheckpointLocal ||= !node.checkpoint;
    return this.#truncateLineage(async (options) => {
      if (!node.storage) return node.lineage;
      // Later checkpoints need this node's fingerprint, which needs its lineage.
      graph.resume?.fingerprints.of(node);
      await graph.gather('localCheckpoint', node, [count, null], options);
      return undefined;
    });
  }

  /**
   * Tells whether a checkpoint has replaced the RDD's lineage, which happens at the first action
   * after it was requested.
   */
  isCheckpointed(): boolean {
    return this.node.checkpoint === 'done';
  }

  /** Tells whether `localCheckpoint` has been called, even if no action has stored the RDD yet. */
  isLocallyCheckpointed(): boolean {
    return this.#isCheckpointLocal && this.node.checkpoint !== undefined;
  }

  /** Returns the folder in which `checkpoint` has saved the RDD, or undefined until it has. */
  getCheckpointFile(): string | undefined {
    return this.isCheckpointed() ? this.#checkpointFile : undefined;
  }

  #truncateLineage(store: (options: RunOptions) => Promise<RddNode['lineage']>): this {
    const { node } = this;
    if (node.checkpoint) return this;
    node.checkpoint = 'wanted';
    const callSite = this.graph.callSite();
    node.preparations.push(async (signal) => {
      const lineage = await store({ signal, callSite, isPrepared: true });
      return () => {
        node.checkpoint = lineage === node.lineage ? undefined : 'done';
        node.lineage = lineage;
      };
    });
    this.graph.epoch++;
    return this;
  }
}

markNotSerializable(
  RddBase,
  'An RDD lives on the driver. Join with it, or collect it and broadcast the result.',
);
