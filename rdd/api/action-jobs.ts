// The implementation of the actions that run several jobs, or do part of their work on the driver.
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
import { flatten, type LineageGraph } from './lineage-graph.js';
import { combined, resolvePartitioning } from './wide.js';

type Merge = folds.FoldArgs['merge'];
type Signal = AbortSignal | undefined;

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
 * Merges the records of `partials`, which has at most one in each partition, in partition order and
 * in up to `depth` levels. The result holds one value, or none if there was no record.
 */
export async function mergeInTree(
  graph: LineageGraph,
  action: string,
  partials: RddNode,
  merge: Merge,
  depth: number,
  signal: Signal,
): Promise<unknown[]> {
  checkFunction(action, merge);
  const size = Math.max(2, Math.ceil(partials.partitions ** (1 / checkWhole('depth', depth, 1))));
  let node = partials;
  for (let level = 1; level < depth && node.partitions > MERGED_ON_DRIVER; level++) {
    const keyed = graph.narrow(action, [node], [folds.keyByGroup, size]);
    const partitioning = resolvePartitioning(
      graph,
      [keyed],
      Math.ceil(node.partitions / size),
      partitionOfIndex,
    );
    node = graph.narrow(
      action,
      [combined(graph, action, keyed, { merge }, merge, partitioning)],
      [valuesOf, null],
    );
  }
  const states = flatten(await graph.run(action, node, { signal }));
  return states.length === 0 ? [] : [states.reduce((a, b) => merge(a, b))];
}

/**
 * Folds each partition, and merges the results with `mergeInTree`. An empty RDD fails unless the
 * fold has a zero.
 */
export async function foldInTree(
  graph: LineageGraph,
  action: string,
  node: RddNode,
  fold: folds.FoldArgs,
  merge: Merge,
  depth: number,
  signal: Signal,
): Promise<unknown> {
  checkFunction(action, fold.merge);
  const partials = graph.narrow(action, [node], [folds.fold, fold]);
  const merged = await mergeInTree(graph, action, partials, merge, depth, signal);
  if (merged.length > 0) return merged[0];
  return fold.start ? cloneValue(fold.start.zero) : throwEmptyRdd(action);
}

/**
 * Returns the first `limit` records. It reads one partition first, and each further round
 * quadruples the number read.
 */
export async function take(
  graph: LineageGraph,
  action: string,
  node: RddNode,
  limit: number,
  signal: Signal,
): Promise<unknown[]> {
  checkWhole('The number of records', limit, 0);
  signal?.throwIfAborted();
  let taken: unknown[] = [];
  for (let from = 0; taken.length < limit && from < node.partitions; ) {
    const length = Math.min(node.partitions - from, Math.max(1, 3 * from));
    const partitions = Array.from({ length }, (_, i) => from + i);
    taken = taken.concat(
      await graph.gather(action, node, [folds.take, limit - taken.length], { signal, partitions }),
    );
    from += length;
  }
  return taken.slice(0, limit);
}

/**
 * Returns the first records in the order of `ranking`, by merging each partition's best candidates
 * on the driver.
 */
export async function ranked(
  graph: LineageGraph,
  action: string,
  node: RddNode,
  ranking: folds.TakeOrderedArgs,
  signal: Signal,
): Promise<unknown[]> {
  checkWhole('The number of records', ranking.limit, 0);
  if (ranking.keyOf !== undefined) checkFunction(action, ranking.keyOf);
  if (ranking.limit === 0) return [];
  const candidates: folds.KeyedRecord[] = await graph.gather(
    action,
    node,
    [folds.takeOrderedInPartition, ranking],
    {
      signal,
    },
  );
  return folds.sortAndLimit(candidates, ranking).map(([, record]) => record);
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

/** Counts the records, draws positions on the driver, and fetches just those. */
export async function takeSample(
  graph: LineageGraph,
  node: RddNode,
  withReplacement: boolean,
  size: number,
  seed: number,
  signal: Signal,
): Promise<unknown[]> {
  checkWhole('The size of the sample', size, 0, MAX_MAP_SIZE);
  const counts: number[] = await graph.gather('takeSample', node, [folds.count, null], { signal });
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
  const records = await graph.gather('takeSample', node, [selectPositions, positions], {
    signal,
    partitions,
    isHidden: true,
  });
  const sample = new Array<unknown>(order.length);
  for (const [at, i] of order.entries()) sample[i] = records[at];
  return sample;
}

/**
 * Builds a Map from pairs. Keys that are equal by structure become one entry, with the last value.
 */
export function toMap(pairs: unknown[]): Map<unknown, unknown> {
  const index = new KeyIndex();
  const map = new Map<unknown, unknown>();
  for (const pair of pairs) {
    if (!Array.isArray(pair) || pair.length !== 2) throw notAPair(pair);
    const number = index.add(pair[0]);
    if (number === MAX_MAP_SIZE)
      throw new RddError(
        `A Map holds at most ${MAX_MAP_SIZE} keys. Keep the result as an RDD, or collect its pairs.`,
      );
    map.set(index.keys.get(number), pair[1]);
  }
  return map;
}

/**
 * Yields the records in order. It fetches the next partition while the current one is being read.
 */
export async function* toLocalIterator(
  graph: LineageGraph,
  node: RddNode,
  signal: Signal,
): AsyncGenerator<unknown> {
  const onExit = new AbortController();
  const combinedSignal = signal ? AbortSignal.any([signal, onExit.signal]) : onExit.signal;
  const fetch = (partition: number): Promise<unknown[][][]> => {
    const partitions = partition < node.partitions ? [partition] : [];
    const job =
      partitions.length > 0
        ? graph.run('toLocalIterator', node, { signal: combinedSignal, partitions })
        : Promise.resolve([]);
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
        yield* batch;
      }
    }
  } finally {
    onExit.abort();
  }
}
