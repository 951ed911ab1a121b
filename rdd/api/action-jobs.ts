// Actions that take several jobs, or work on the driver.
import { cloneValue } from '../codec/clone.js';
import { RddError } from '../errors.js';
import * as folds from '../operators/folds.js';
import { valuesOf } from '../operators/keyed.js';
import { randomStream } from '../operators/random.js';
import { pick } from '../operators/sampling.js';
import type { Node } from '../scheduler/lineage.js';
import { KeyIndex } from '../shuffle/key-index.js';
import { notAPair } from '../task/batches.js';
import { flatten, type Graph } from './graph.js';
import { checkFunction, checkWhole } from './options.js';
import { combined, partitioningOf } from './wide.js';

type Merge = folds.Fold['merge'];
type Signal = AbortSignal | undefined;

/** The driver merges up to this many partial results faster than another stage would. */
const MERGED_ON_DRIVER = 32;
const MAX_MAP_SIZE = 2 ** 24;

export function refuseEmpty(action: string): never {
  throw new RddError(
    `${action} has no result for an empty RDD. Check isEmpty() first, or use fold or take.`,
  );
}

export function same(key: number): number {
  return key;
}

/** Merges the records of `partials`, at most one a partition, in partition order and in `depth` levels. */
export async function mergeInTree(
  graph: Graph,
  action: string,
  partials: Node,
  merge: Merge,
  depth: number,
  signal: Signal,
): Promise<unknown[]> {
  checkFunction(action, merge);
  const size = Math.max(2, Math.ceil(partials.partitions ** (1 / checkWhole('depth', depth, 1))));
  let node = partials;
  for (let level = 1; level < depth && node.partitions > MERGED_ON_DRIVER; level++) {
    const keyed = graph.narrow(action, [node], [folds.keyByGroup, size]);
    const partitioning = partitioningOf(graph, [keyed], Math.ceil(node.partitions / size), same);
    node = graph.narrow(
      action,
      [combined(graph, action, keyed, { merge }, merge, partitioning)],
      [valuesOf, null],
    );
  }
  const states = flatten(await graph.run(action, node, { signal }));
  return states.length === 0 ? [] : [states.reduce((a, b) => merge(a, b))];
}

export async function foldInTree(
  graph: Graph,
  action: string,
  node: Node,
  fold: folds.Fold,
  merge: Merge,
  depth: number,
  signal: Signal,
): Promise<unknown> {
  checkFunction(action, fold.merge);
  const partials = graph.narrow(action, [node], [folds.fold, fold]);
  const merged = await mergeInTree(graph, action, partials, merge, depth, signal);
  if (merged.length > 0) return merged[0];
  return fold.start ? cloneValue(fold.start.zero) : refuseEmpty(action);
}

/** Reads one partition, and then four times as many each round. */
export async function take(
  graph: Graph,
  action: string,
  node: Node,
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

export async function ranked(
  graph: Graph,
  action: string,
  node: Node,
  ranking: folds.Ranking,
  signal: Signal,
): Promise<unknown[]> {
  checkWhole('The number of records', ranking.limit, 0);
  if (ranking.keyOf !== undefined) checkFunction(action, ranking.keyOf);
  if (ranking.limit === 0) return [];
  const candidates: folds.Ranked[] = await graph.gather(action, node, [folds.rank, ranking], {
    signal,
  });
  return folds.firstRanked(candidates, ranking).map(([, record]) => record);
}

/** Distinct positions in random order, by a shuffle that stores only what it has moved. */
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
  graph: Graph,
  node: Node,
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
  const records = await graph.gather('takeSample', node, [pick, positions], {
    signal,
    partitions,
    isHidden: true,
  });
  const sample = new Array<unknown>(order.length);
  for (const [at, i] of order.entries()) sample[i] = records[at];
  return sample;
}

/** Keys that are equal by structure become one entry, with the last value. */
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

/** Holds two partitions: the one being read, and the next. */
export async function* iterate(graph: Graph, node: Node, signal: Signal): AsyncGenerator<unknown> {
  const leaving = new AbortController();
  const either = signal ? AbortSignal.any([signal, leaving.signal]) : leaving.signal;
  const fetch = (partition: number): Promise<unknown[][][]> => {
    const partitions = partition < node.partitions ? [partition] : [];
    const job =
      partitions.length > 0
        ? graph.run('toLocalIterator', node, { signal: either, partitions })
        : Promise.resolve([]);
    // Its failure is reported when its turn comes.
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
    leaving.abort();
  }
}
