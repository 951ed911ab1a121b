// The jobs that actions run, and the part of their work that is done on the driver.

import { cloneValue } from '../codec/clone.js';
import { RddError } from '../errors.js';
import type { RddNode } from '../lineage/rdd-node.js';
import * as folds from '../operators/folds.js';
import { valuesOf } from '../operators/keyed.js';
import { randomStream } from '../operators/random.js';
import { selectPositions } from '../operators/sampling.js';
import { KeyIndex } from '../shuffle/key-index.js';
import { notAPair } from '../task/pairs.js';
import { checkFunction, checkWhole } from './checks.js';
import type { Computation, LineageGraph, RunOptions } from './lineage-graph.js';
import { type ActionOptions, signalOf } from './options.js';
import { combined, counted } from './wide.js';

type Merge = folds.FoldArgs['merge'];

/** The driver merges up to this many partial results faster than another stage would. */
const MERGED_ON_DRIVER = 32;
const MAX_MAP_SIZE = 2 ** 24;

/** Throws the error of an action that has no result for an empty RDD. */
export function throwEmptyRdd(action: string): never {
  throw new RddError(
    `${action} has no result for an empty RDD. Check isEmpty() first, or use fold or take.`,
  );
}

/**
 * The partition function for keys that are partition indexes. It is exported so that it is sent by
 * reference.
 */
export function partitionOfIndex(key: number): number {
  return key;
}

/**
 * Draws distinct positions in random order, by a Fisher-Yates shuffle that stores only the entries
 * that it has moved.
 */
function drawDistinct(size: number, total: number, random: () => number): number[] {
  const moved = new Map<number, number>();
  return Array.from({ length: Math.min(size, total) }, (_, i) => {
    const j = i + Math.floor(random() * (total - i));
    const drawn = moved.get(j) ?? j;
    moved.set(j, moved.get(i) ?? i);
    return drawn;
  });
}

/**
 * Builds a Map from pairs. Keys that are equal by structure become one entry, with the last value.
 */
export function toMap<K, V>(pairs: unknown[]): Map<K, V> {
  const index = new KeyIndex();
  const map = new Map<K, V>();
  for (const pair of pairs) {
    if (!Array.isArray(pair) || pair.length !== 2) throw notAPair(pair);
    const number = index.add(pair[0]);
    if (number === MAX_MAP_SIZE)
      throw new RddError(
        `A Map holds at most ${MAX_MAP_SIZE} keys. Keep the result as an RDD, or collect its pairs.`,
      );
    map.set(index.keys.get(number) as K, pair[1]);
  }
  return map;
}

/**
 * One call of an action on an RDD. Its jobs share its name, and the signal that cancels them. The
 * monitors name a job after the outermost call on the async stack, so an action awaits these methods.
 */
export class Action {
  readonly graph: LineageGraph;
  readonly node: RddNode;
  readonly name: string;
  readonly signal: AbortSignal | undefined;

  constructor(rdd: { graph: LineageGraph; node: RddNode }, name: string, options?: ActionOptions) {
    this.graph = rdd.graph;
    this.node = rdd.node;
    this.name = name;
    this.signal = signalOf(name, options);
  }

  /** Runs `computation` on each partition, and resolves to all its output in partition order. */
  gather<Result, Args>(computation: Computation<Args>, options?: RunOptions): Promise<Result[]> {
    const all = { ...options, signal: this.signal };
    return this.graph.gather(this.name, this.node, computation, all);
  }

  /** Adds up the numbers that `computation` gives. */
  async total(computation: Computation<null>): Promise<number> {
    const parts: number[] = await this.gather(computation);
    return parts.reduce((a, b) => a + b, 0);
  }

  /** Counts how often each distinct record of `node` occurs. */
  async countDistinct<K>(node: RddNode): Promise<Map<K, number>> {
    const counts = counted(this.graph, this.name, node, undefined);
    return toMap(await this.graph.collect(this.name, counts, { signal: this.signal }));
  }
}

/**
 * Merges the output of `partial`, which is at most one record for each partition, in partition
 * order and in up to `depth` levels. The result holds one value, or none if there was no record.
 */
export async function mergeInTree<Args>(
  action: Action,
  partial: Computation<Args>,
  merge: Merge,
  depth: number,
): Promise<unknown[]> {
  const { graph, name, signal } = action;
  let node = graph.narrow(name, [action.node], partial);
  checkFunction(name, merge);
  const size = Math.max(2, Math.ceil(node.partitions ** (1 / checkWhole('depth', depth, 1))));
  for (let level = 1; level < depth && node.partitions > MERGED_ON_DRIVER; level++) {
    const keyed = graph.narrow(name, [node], [folds.keyByGroup, size]);
    const groups = Math.ceil(node.partitions / size);
    const merged = combined(graph, name, keyed, { merge }, merge, groups, partitionOfIndex);
    node = graph.narrow(name, [merged], [valuesOf, null]);
  }
  const states = await graph.collect(name, node, { signal });
  return states.length === 0 ? [] : [states.reduce((a, b) => merge(a, b))];
}

/**
 * Folds each partition, and merges the results with `mergeInTree`. An empty RDD fails unless the
 * fold has a zero.
 */
export async function foldInTree<U>(
  action: Action,
  fold: folds.FoldArgs,
  merge: Merge,
  depth: number,
): Promise<U> {
  checkFunction(action.name, fold.merge);
  const merged = await mergeInTree(action, [folds.fold, fold], merge, depth);
  if (merged.length > 0) return merged[0] as U;
  return fold.start ? (cloneValue(fold.start.zero) as U) : throwEmptyRdd(action.name);
}

/**
 * Returns the first `limit` records. It reads one partition first, and each further round
 * quadruples the number read.
 */
export async function take<T>(action: Action, limit: number): Promise<T[]> {
  checkWhole('The number of records', limit, 0);
  const { node, signal } = action;
  signal?.throwIfAborted();
  let taken: T[] = [];
  for (let from = 0; taken.length < limit && from < node.partitions; ) {
    const length = Math.min(node.partitions - from, Math.max(1, 3 * from));
    const partitions = Array.from({ length }, (_, i) => from + i);
    const more: T[] = await action.gather([folds.take, limit - taken.length], { partitions });
    taken = taken.concat(more);
    from += length;
  }
  return taken.slice(0, limit);
}

/**
 * Returns the first records in the order of `ranking`, by merging each partition's best candidates
 * on the driver.
 */
export async function ranked<T>(action: Action, ranking: folds.TakeOrderedArgs): Promise<T[]> {
  checkWhole('The number of records', ranking.limit, 0);
  if (ranking.keyOf !== undefined) checkFunction(action.name, ranking.keyOf);
  if (ranking.limit === 0) return [];
  const best: folds.KeyedRecord[] = await action.gather([folds.takeOrderedInPartition, ranking]);
  return folds.sortAndLimit(best, ranking).map(([, record]) => record as T);
}

/** Counts the records, draws positions on the driver, and fetches just those. */
export async function takeSample<T>(
  action: Action,
  withReplacement: boolean,
  size: number,
  seed: number,
): Promise<T[]> {
  checkWhole('The size of the sample', size, 0, MAX_MAP_SIZE);
  const counts: number[] = await action.gather([folds.count, null]);
  const total = counts.reduce((a, b) => a + b, 0);
  const random = randomStream(seed, -1);
  const drawn = withReplacement
    ? Array.from({ length: total && size }, () => Math.floor(random() * total))
    : drawDistinct(size, total, random);
  const order = drawn.map((_, i) => i).sort((a, b) => drawn[a] - drawn[b]);
  const positions = counts.map((): number[] => []);
  let partition = 0;
  let start = 0;
  for (const i of order) {
    while (drawn[i] >= start + counts[partition]) start += counts[partition++];
    positions[partition].push(drawn[i] - start);
  }
  const partitions = positions.flatMap((wanted, i) => (wanted.length > 0 ? [i] : []));
  const records: T[] = await action.gather([selectPositions, positions], {
    partitions,
    isHidden: true,
  });
  const sample = new Array<T>(order.length);
  for (const [at, i] of order.entries()) sample[i] = records[at];
  return sample;
}

/**
 * Yields the records in order. It fetches the next partition while the current one is being read.
 */
export async function* toLocalIterator<T>(action: Action): AsyncGenerator<T> {
  const { graph, name, node, signal } = action;
  const onExit = new AbortController();
  const combinedSignal = signal ? AbortSignal.any([signal, onExit.signal]) : onExit.signal;
  const fetch = (partition: number): Promise<unknown[][][]> => {
    if (partition === node.partitions) return Promise.resolve([]);
    const job = graph.run(name, node, { signal: combinedSignal, partitions: [partition] });
    // A prefetched job may fail before it is awaited, which must not be an unhandled rejection.
    job.catch(() => {});
    return job;
  };
  try {
    let next = fetch(0);
    for (let partition = 0; partition < node.partitions; partition++) {
      const [batches] = await next;
      next = fetch(partition + 1);
      for (const batch of batches) {
        signal?.throwIfAborted();
        yield* batch as T[];
      }
    }
  } finally {
    onExit.abort();
  }
}
