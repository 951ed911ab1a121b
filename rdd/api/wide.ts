// Transformations that bring equal keys together.
import { compareKeys } from '../codec/keys.js';
import type { Parcel } from '../driver/parcel.js';
import { RddError } from '../errors.js';
import * as keyed from '../operators/keyed.js';
import { concatenate } from '../operators/partitions.js';
import { type KeySample, sampleKeys } from '../operators/sampling.js';
import { type Input, Node, type Partitioning } from '../scheduler/lineage.js';
import { type Spread, writeInTurn, writeShuffle } from '../shuffle/write.js';
import { show } from '../task/batches.js';
import { type Graph, type Step, sameOf } from './graph.js';
import { checkFunction, checkPartitions } from './options.js';
import { HashPartitioner, type Partitioner } from './partitioner.js';

/** How a result is partitioned: a number of partitions, by hash, or a partitioner. */
export type Spreading<K> = number | Partitioner<K>;

/** Keys sampled for each partition of a sort, and in all. */
const SORT_SAMPLE = { each: 200, most: 1_000_000 };

function spreadOf(spreading: Spreading<never>, choose?: (key: never) => number): Spread {
  if (typeof spreading !== 'object' || spreading === null) {
    const count = checkPartitions(spreading);
    return choose === undefined
      ? { count }
      : { count, choose: checkFunction('A partition function', choose) };
  }
  const count = checkPartitions(spreading.numPartitions);
  checkFunction("A partitioner's getPartition", spreading.getPartition);
  return spreading.constructor === HashPartitioner ? { count } : { count, partitioner: spreading };
}

/** Left out, it is that of a partitioned parent, or by hash into as many parts as the largest has. */
export function partitioningOf(
  graph: Graph,
  parents: Node[],
  spreading: Spreading<never> | undefined,
  choose?: (key: never) => number,
): Partitioning {
  const most = Math.max(1, ...parents.map(({ partitions }) => partitions));
  const inherited = parents.find(({ partitioning }) => partitioning?.count === most)?.partitioning;
  if (spreading === undefined && !choose && inherited) return inherited;
  const spread = spreadOf(spreading ?? most, choose);
  const isHash = !spread.choose && !spread.partitioner;
  return { count: spread.count, writer: graph.code('partitioner', [writeShuffle, spread]), isHash };
}

function isSpread({ partitioning: has }: Node, wanted: Partitioning): boolean {
  return (
    has?.count === wanted.count &&
    ((has.isHash && wanted.isHash) || has.writer.equals(wanted.writer))
  );
}

function writerOf(operator: string, parent: Node, code: Parcel): Node {
  const writer = new Node(operator, parent.partitions, {
    code,
    parents: [parent],
    inputsOf: sameOf([parent]),
  });
  writer.writesShuffle = true;
  return writer;
}

function bucketsOf(sources: Node[]): (partition: number) => Input[] {
  return (partition) =>
    sources.map((node) =>
      node.writesShuffle
        ? { kind: 'shuffle', node, bucket: partition }
        : { kind: 'narrow', node, partition },
    );
}

/** Runs `step` on the parents' pairs, shuffling those parents that are not yet spread as wanted. */
export function shuffled<Args>(
  graph: Graph,
  operator: string,
  parents: Node[],
  partitioning: Partitioning,
  step: Step<Args>,
): Node {
  const sources = parents.map((parent) =>
    isSpread(parent, partitioning) ? parent : writerOf(operator, parent, partitioning.writer),
  );
  const node = graph.node(operator, partitioning.count, step, sources, bucketsOf(sources));
  node.partitioning = partitioning;
  return node;
}

export function partitionBy(
  graph: Graph,
  parent: Node,
  partitioning: Partitioning,
  readOnly = false,
): Node {
  const node = shuffled(graph, 'partitionBy', [parent], partitioning, [concatenate, null]);
  const source = node.recipe?.parents[0];
  if (source?.writesShuffle) source.isReadOnly = readOnly;
  return node;
}

/** Folds each partition first, so that a key crosses the network once from each. */
export function combined(
  graph: Graph,
  operator: string,
  parent: Node,
  fold: keyed.KeyedFold,
  mergeStates: keyed.KeyedFold['merge'],
  partitioning: Partitioning,
): Node {
  for (const fn of [fold.merge, mergeStates]) checkFunction(operator, fn);
  const isInPlace = isSpread(parent, partitioning);
  const local = graph.narrow(operator, [parent], [keyed.combineByKey, fold], isInPlace);
  return isInPlace
    ? local
    : shuffled(graph, operator, [local], partitioning, [
        keyed.combineByKey,
        { merge: mergeStates },
      ]);
}

export function joined(
  graph: Graph,
  operator: string,
  parents: Node[],
  kind: keyed.JoinKind,
  spreading: Spreading<never> | undefined,
): Node {
  return shuffled(graph, operator, parents, partitioningOf(graph, parents, spreading), [
    keyed.join,
    kind,
  ]);
}

export function asKeys(graph: Graph, parent: Node): Node {
  return graph.narrow('keyBy', [parent], [keyed.asKeys, null]);
}

/** Each distinct record, with how often it occurs. */
export function counted(
  graph: Graph,
  operator: string,
  parent: Node,
  count: number | undefined,
): Node {
  const pairs = asKeys(graph, parent);
  const merge = keyed.add as keyed.KeyedFold['merge'];
  return combined(graph, operator, pairs, { merge }, merge, partitioningOf(graph, [pairs], count));
}

export function repartition(graph: Graph, parent: Node, count: number): Node {
  const writers = [
    writerOf(
      'repartition',
      parent,
      graph.code('repartition', [writeInTurn, checkPartitions(count)]),
    ),
  ];
  return graph.node('repartition', count, [keyed.valuesOf, null], writers, bucketsOf(writers));
}

/** Keys that cut the sampled ones into `count` ranges of about equal weight. */
function boundsOf(samples: KeySample[], count: number, sign: number): unknown[] {
  const weighted = samples.flatMap(({ keys, weight }) => keys.map((key) => ({ key, weight })));
  weighted.sort((a, b) => sign * compareKeys(a.key, b.key));
  const total = weighted.reduce((sum, { weight }) => sum + weight, 0);
  const bounds: unknown[] = [];
  let passed = 0;
  for (const { key, weight } of weighted) {
    passed += weight;
    if (bounds.length === count - 1 || passed < (total * (bounds.length + 1)) / count) continue;
    if (bounds.length === 0 || compareKeys(bounds.at(-1), key) !== 0) bounds.push(key);
  }
  return bounds;
}

export function sorted(
  graph: Graph,
  operator: string,
  parent: Node,
  ascending: boolean,
  partitions: number | undefined,
): Node {
  if (typeof ascending !== 'boolean')
    throw new RddError(
      `${operator} takes true for ascending or false for descending, but got ${show(ascending)}.`,
    );
  const count = checkPartitions(partitions ?? Math.max(1, parent.partitions));
  const writer = writerOf(
    operator,
    parent,
    graph.code(operator, [writeShuffle, { count, bounds: [] }]),
  );
  if (count > 1) {
    writer.preparations.push(async (signal) => {
      const size = Math.ceil(
        Math.min(SORT_SAMPLE.each * count, SORT_SAMPLE.most) / Math.max(1, parent.partitions),
      );
      const samples: KeySample[] = await graph.gather(
        operator,
        parent,
        [sampleKeys, Math.max(8, size)],
        { signal, isHidden: true },
      );
      const bounds = boundsOf(samples, count, ascending ? 1 : -1);
      return () => graph.recode(writer, [writeShuffle, { count, bounds, ascending }]);
    });
  }
  return graph.node(
    operator,
    count,
    [keyed.sortPartition, ascending],
    [writer],
    bucketsOf([writer]),
  );
}
