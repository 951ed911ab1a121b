import type { Payload } from './payload.js';

/** Where a persisted RDD keeps its partitions. */
export type StorageLevel = 'memory' | 'disk' | 'memory-and-disk';

/** How an RDD is persisted. With `readOnly`, tasks get views of its stored typed arrays. */
export interface Storage {
  level: StorageLevel;
  readOnly: boolean;
}

/** One input that a partition is computed from. */
export type Dependency =
  | { kind: 'narrow'; node: RddNode; partition: number }
  /** One bucket of every partition of `node`, which writes a shuffle. */
  | { kind: 'shuffle'; node: RddNode; bucket: number }
  /** Encoded batches that the driver sends along with the task. */
  | { kind: 'inline'; chunks: Uint8Array[]; placement?: Placement | undefined };

/** Where a task should run, given the files among its records. */
export type Placement =
  /** It must run on the only host that has them. */
  | { host: string }
  /** It is best run where the last task with the same key cached them. */
  | { cacheKey: number };

/**
 * How a node's partitions are computed: by which code, and from which partitions of its parents.
 */
export interface Lineage {
  /** The serialised `[compute, args]` of the operator. */
  code: Payload;
  parents: readonly RddNode[];
  dependenciesOf(partition: number): Dependency[];
}

/**
 * How keys are assigned to partitions. An input that already has the wanted partitioning is not
 * shuffled again.
 */
export interface Partitioning {
  count: number;
  /** The code of a shuffle writer that partitions keys this way. */
  writer: Payload;
  isHash: boolean;
}

/**
 * Work that the driver must do before a node's tasks can run, such as sampling sort keys.
 * Concurrent jobs may each do it, so it returns a function that applies the result, and only the
 * first of those is called.
 */
export type Preparation = (signal: AbortSignal | undefined) => Promise<() => void>;

/** Where the program made an RDD or started a job. */
export interface CallSite {
  /** The method of rdd-ts that was called. */
  method: string | undefined;
  /** Whether that is a method of `RDD`, and not of a table or an estimator that uses RDDs. */
  isOfRdd?: boolean;
  /** The position in the script as it was run, counted from 1. A command of `rdd` has none. */
  at: { script: string; line: number; column: number } | undefined;
}

let lastId = 0;

/** One RDD in the lineage graph, or the writer of a shuffle. Parents have lower ids. */
export class RddNode {
  readonly id = ++lastId;
  readonly operator: string;
  readonly partitions: number;
  /** Undefined after a local checkpoint, when the stored partitions are all that is left. */
  lineage: Lineage | undefined;
  name: string | undefined;
  /** An in-thread context records none. */
  callSite: CallSite | undefined;
  storage: Storage | undefined;
  partitioning: Partitioning | undefined;
  writesShuffle = false;
  /** Whether the readers of this node's shuffle get views of its typed arrays instead of copies. */
  isReadOnly = false;
  /** Whether its tasks have side effects, which rules out speculative copies. */
  hasEffects = false;
  /** The program and arguments of a `pipe`. */
  command: string[] | undefined;
  /** Receives what its operator passes to `notify`, when a job ends. If it throws, the job fails. */
  onNotice: ((topic: string, text: string) => void) | undefined;
  checkpoint: 'wanted' | 'done' | undefined;
  preparations: Preparation[] = [];
  /** The context's epoch at which this node and all its ancestors were found prepared. */
  preparedAt = -1;

  constructor(operator: string, partitions: number, lineage: Lineage) {
    this.operator = operator;
    this.partitions = partitions;
    this.lineage = lineage;
  }
}

/**
 * Lists `root` and its ancestors, parents first. The search stops at each node for which `skip` is
 * true, and omits it.
 */
export function ancestry(root: RddNode, skip: (node: RddNode) => boolean = () => false): RddNode[] {
  // A Set iterator also visits what is added during the loop, so this needs no recursion and
  // visits a shared ancestor once.
  const found = new Set(skip(root) ? [] : [root]);
  for (const node of found) {
    for (const parent of node.lineage?.parents ?? []) if (!skip(parent)) found.add(parent);
  }
  return [...found].sort((a, b) => a.id - b.id);
}
