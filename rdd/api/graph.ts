import type { Backend } from '../driver/backend.js';
import type { Parcel } from '../driver/parcel.js';
import { ancestry, type Input, Node, type Recipe } from '../scheduler/lineage.js';
import { applyToElements, type ElementOperator } from '../task/fuse.js';
import type { Compute } from '../task/task.js';
import { checkFunction } from './options.js';

/** A computation and its arguments. */
export type Step<Args> = readonly [compute: Compute<Args>, args: Args];

export interface RunOptions {
  signal?: AbortSignal | undefined;
  /** Default: all. */
  partitions?: readonly number[];
  isHidden?: boolean;
  hasEffects?: boolean;
  /** Set by a preparation that runs a job on its own node, and would otherwise wait for itself. */
  isPrepared?: boolean;
}

/** Builds one context's lineage, and runs jobs on it. */
export class Graph {
  readonly backend: Backend;
  readonly defaultParallelism: number;
  checkpointDir: string | undefined;
  /** Rises when an old node gets a new preparation, which voids what is known to be prepared. */
  epoch = 0;

  constructor(backend: Backend, defaultParallelism: number) {
    this.backend = backend;
    this.defaultParallelism = defaultParallelism;
  }

  /** Snapshots a step's functions and all that they capture. */
  code<Args>(operator: string, step: Step<Args>): Parcel {
    return this.backend.pack(step, operator);
  }

  node<Args>(
    operator: string,
    partitions: number,
    step: Step<Args>,
    parents: readonly Node[],
    inputsOf: Recipe['inputsOf'],
  ): Node {
    return new Node(operator, partitions, { code: this.code(operator, step), parents, inputsOf });
  }

  /** A node whose every partition comes from the same partition of each parent. */
  narrow<Args>(
    operator: string,
    parents: readonly Node[],
    step: Step<Args>,
    keepsPartitioning = false,
  ): Node {
    const node = this.node(operator, parents[0].partitions, step, parents, sameOf(parents));
    if (keepsPartitioning) node.partitioning = parents[0].partitioning;
    return node;
  }

  /** A per-record operator. Those in a row run as one loop. */
  element(parent: Node, operator: ElementOperator, keepsPartitioning = false): Node {
    if ('fn' in operator) checkFunction(operator.kind, operator.fn);
    return this.narrow(operator.kind, [parent], [applyToElements, operator], keepsPartitioning);
  }

  /** Gives a node its real code once a preparation has found the arguments. */
  recode<Args>(node: Node, step: Step<Args>): void {
    node.recipe &&= { ...node.recipe, code: this.code(node.operator, step) };
  }

  /** Resolves to the batches of each partition. */
  async run(action: string, node: Node, options: RunOptions = {}): Promise<unknown[][][]> {
    const { signal, partitions, isHidden, isPrepared } = options;
    signal?.throwIfAborted();
    const { epoch } = this;
    for (const next of ancestry(node, ({ preparedAt }) => isPrepared || preparedAt === epoch)) {
      while (next.preparations.length > 0) await prepare(next, signal);
      next.preparedAt = epoch;
    }
    const all = partitions ?? Array.from({ length: node.partitions }, (_, partition) => partition);
    return this.backend.run({ action, node, partitions: all, signal, isHidden });
  }

  /** Runs `step` on each partition, and resolves to all that it gives, in partition order. */
  async gather<Result, Args>(
    action: string,
    parent: Node,
    step: Step<Args>,
    options: RunOptions = {},
  ): Promise<Result[]> {
    const node = this.narrow(action, [parent], step);
    node.hasEffects = options.hasEffects === true;
    return flatten(await this.run(action, node, options)) as Result[];
  }
}

/** Apart from its callers, so that the closure holds the parents and nothing else. */
export function sameOf(parents: readonly Node[]): Recipe['inputsOf'] {
  return (partition): Input[] => parents.map((node) => ({ kind: 'narrow', node, partition }));
}

async function prepare(node: Node, signal: AbortSignal | undefined): Promise<void> {
  const [preparation] = node.preparations;
  const apply = await preparation(signal);
  if (node.preparations[0] !== preparation) return;
  apply();
  node.preparations.shift();
}

export function flatten(partitions: unknown[][][]): unknown[] {
  const records: unknown[] = [];
  for (const batches of partitions)
    for (const batch of batches) for (const record of batch) records.push(record);
  return records;
}
