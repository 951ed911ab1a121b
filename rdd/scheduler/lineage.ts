import type { Parcel } from '../driver/parcel.js';

/** Where a persisted RDD keeps its partitions. */
export type StorageLevel = 'memory' | 'disk' | 'memory-and-disk';

export interface Storage {
  level: StorageLevel;
  readOnly: boolean;
}

/** One thing that a partition is computed from. */
export type Input =
  | { kind: 'narrow'; node: Node; partition: number }
  /** One bucket of every partition of `node`, which writes a shuffle. */
  | { kind: 'shuffle'; node: Node; bucket: number }
  /** Encoded batches that the driver sends along with the task. */
  | { kind: 'inline'; chunks: Uint8Array[] };

/** How a node's partitions are made. */
export interface Recipe {
  /** Holds `[compute, args]`. */
  code: Parcel;
  parents: readonly Node[];
  inputsOf(partition: number): Input[];
}

/** How keys are spread over partitions. Inputs that agree on it are not shuffled again. */
export interface Partitioning {
  count: number;
  /** The code of a shuffle writer that spreads keys this way. */
  writer: Parcel;
  isHash: boolean;
}

/**
 * Work that the driver must do before a node's tasks can run, such as sampling sort keys. Jobs may
 * race to do it, so it returns the change to make, and only the first one is applied.
 */
export type Preparation = (signal: AbortSignal | undefined) => Promise<() => void>;

let lastId = 0;

/** One RDD in the lineage graph, or the writer of a shuffle. Parents have lower ids. */
export class Node {
  readonly id = ++lastId;
  readonly operator: string;
  readonly partitions: number;
  /** Undefined after a local checkpoint, when the stored partitions are all that is left. */
  recipe: Recipe | undefined;
  name: string | undefined;
  storage: Storage | undefined;
  partitioning: Partitioning | undefined;
  writesShuffle = false;
  /** Whether the readers of that shuffle get views of its bytes in place of copied typed arrays. */
  isReadOnly = false;
  /** Whether running a task twice may be noticed outside, which rules out speculative copies. */
  hasEffects = false;
  checkpoint: 'wanted' | 'done' | undefined;
  preparations: Preparation[] = [];
  /** The context's epoch at which this node and all its ancestors were found prepared. */
  preparedAt = -1;

  constructor(operator: string, partitions: number, recipe: Recipe) {
    this.operator = operator;
    this.partitions = partitions;
    this.recipe = recipe;
  }
}

/** `root` and its ancestors, parents first, leaving out those behind a node that `skip` names. */
export function ancestry(root: Node, skip: (node: Node) => boolean = () => false): Node[] {
  // A set visits what is added while it is iterated: no recursion, and each diamond only once.
  const found = new Set(skip(root) ? [] : [root]);
  for (const node of found) {
    for (const parent of node.recipe?.parents ?? []) if (!skip(parent)) found.add(parent);
  }
  return [...found].sort((a, b) => a.id - b.id);
}
