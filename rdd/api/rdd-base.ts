import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { refuseToTravel } from '../closure/handle.js';
import { RddError } from '../errors.js';
import { objectFileName, writeObjects } from '../io/object-files.js';
import { saveFolder } from '../io/output.js';
import { count } from '../operators/folds.js';
import type { Node, StorageLevel } from '../scheduler/lineage.js';
import { show } from '../task/batches.js';
import type { Context } from './context.js';
import type { Graph, RunOptions } from './graph.js';
import { lineageText } from './lineage-text.js';
import { savedRecipe } from './sources.js';

export interface PersistOptions {
  /** Hands tasks the stored typed arrays themselves, and not copies. They must not change them. */
  readOnly?: boolean;
}

const LEVELS: StorageLevel[] = ['memory', 'disk', 'memory-and-disk'];

/** An RDD's identity and storage. Its actions and transformations build on this. */
export class RddBase {
  /** The context that made it. */
  readonly context: Context;
  /** @internal */
  readonly graph: Graph;
  /** @internal */
  readonly node: Node;

  /** @internal */
  constructor(context: Context, node: Node) {
    this.context = context;
    this.graph = context.graph;
    this.node = node;
  }

  getNumPartitions(): number {
    return this.node.partitions;
  }

  /** Names it in progress bars, errors, `toDebugString` and the job page. */
  setName(name: string): this {
    this.node.name = String(name);
    return this;
  }

  name(): string | undefined {
    return this.node.name;
  }

  /** Its lineage, a line for each step. */
  toDebugString(): string {
    return lineageText(this.node);
  }

  /** Keeps partitions once they are computed: in memory, and on disk when memory is short. */
  cache(options?: PersistOptions): this {
    return this.persist(this.node.storage?.level ?? 'memory-and-disk', options);
  }

  /**
   * Keeps partitions once they are computed, encoded, so that each task gets records of its own.
   * With 'memory', those that do not fit are computed again when needed.
   */
  persist(
    level: StorageLevel = 'memory-and-disk',
    { readOnly = false }: PersistOptions = {},
  ): this {
    if (!LEVELS.includes(level))
      throw new RddError(
        `The storage level must be one of ${LEVELS.join(', ')}, but is ${show(level)}.`,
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

  /** Undefined unless it is persisted. */
  getStorageLevel(): StorageLevel | undefined {
    return this.node.storage?.level;
  }

  /** Frees its stored partitions now. They are also freed when nothing refers to the RDD. */
  unpersist(): this {
    if (this.node.storage) this.graph.backend.release(this.node);
    this.node.storage = undefined;
    return this;
  }

  /** At the next action, saves it in the context's checkpoint folder and forgets its lineage. */
  checkpoint(): this {
    const { graph, node } = this;
    if (graph.checkpointDir === undefined)
      throw new RddError('checkpoint() needs a folder. Call sc.setCheckpointDir(path) first.');
    const parent = graph.checkpointDir;
    return this.#cutLineage(async (signal) => {
      const folder = join(parent, `rdd-${node.id}-${randomUUID()}`);
      await this.saveObjects('checkpoint', folder, { signal, isPrepared: true });
      return savedRecipe(graph, folder, node.partitions);
    });
  }

  /**
   * At the next action, stores it on the workers and forgets its lineage. Faster than `checkpoint`,
   * but a lost worker then fails the jobs that need it.
   */
  localCheckpoint(): this {
    const { graph, node } = this;
    // A partition that is only in memory could be evicted, and there would be no way back.
    if (node.storage?.level === 'memory') this.unpersist();
    this.cache(node.storage);
    return this.#cutLineage(async (signal) => {
      if (!node.storage) return node.recipe;
      await graph.gather('localCheckpoint', node, [count, null], { signal, isPrepared: true });
      return undefined;
    });
  }

  /** Whether a checkpoint has replaced its lineage. */
  isCheckpointed(): boolean {
    return this.node.checkpoint === 'done';
  }

  /** @internal */
  protected saveObjects(action: string, path: string, options: RunOptions): Promise<void> {
    return saveFolder(path, objectFileName, (folder) =>
      this.graph.gather(action, this.node, [writeObjects, { folder }], options),
    );
  }

  #cutLineage(store: (signal: AbortSignal | undefined) => Promise<Node['recipe']>): this {
    const { node } = this;
    if (node.checkpoint) return this;
    node.checkpoint = 'wanted';
    node.preparations.push(async (signal) => {
      const recipe = await store(signal);
      return () => {
        node.checkpoint = recipe === node.recipe ? undefined : 'done';
        node.recipe = recipe;
      };
    });
    this.graph.epoch++;
    return this;
  }
}

refuseToTravel(
  RddBase,
  'An RDD lives on the driver. Join with it, or collect it and broadcast the result.',
);
