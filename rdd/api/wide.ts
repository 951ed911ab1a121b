// Builds the lineage nodes of wide transformations, which are those that shuffle.
import { compareKeys } from '../codec/keys.js';
import { RddError } from '../errors.js';
import type { Payload } from '../lineage/payload.js';
import { type Dependency, type Partitioning, RddNode } from '../lineage/rdd-node.js';
import * as keyed from '../operators/keyed.js';
import { concatenate } from '../operators/partitions.js';
import { type KeySample, sampleKeys } from '../operators/sampling.js';
import { type PartitionerSpec, writeRoundRobin, writeShuffle } from '../shuffle/write.js';
import { previewValue } from '../task/preview-value.js';
import { checkFunction, checkPartitions } from './checks.js';
import { defaultPartitions } from './default-partitions.js';
import { type Computation, type LineageGraph, oneToOneDependencies } from './lineage-graph.js';
import { HashPartitioner, type Partitioner } from './partitioner.js';

/** An operator's `partitions` argument: a count, a partitioner, or nothing for the default. */
export type PartitionSpec = number | Partitioner<never> | undefined;

/** How many keys a sort samples for each output partition, and at most in total. */
const SORT_SAMPLE = { each: 200, most: 1_000_000 };

function toWriterArgs(
  partitionSpec: number | Partitioner<never>,
  choose?: (key: never) => number,
): PartitionerSpec {
  if (typeof partitionSpec !== 'object' || partitionSpec === null) {
    const count = checkPartitions(partitionSpec);
    return choose === undefined
      ? { count }
      : { count, choose: checkFunction('A partition function', choose) };
  }
  const count = checkPartitions(partitionSpec.numPartitions);
  checkFunction("A partitioner's getPartition", partitionSpec.getPartition);
  return partitionSpec.constructor === HashPartitioner
    ? { count }
    : { count, partitioner: partitionSpec };
}

/**
 * Resolves an operator's `partitions` argument. By default the result reuses the partitioning of
 * the largest parent if that has one, and is otherwise partitioned by hash.
 */
export function resolvePartitioning(
  graph: LineageGraph,
  parents: RddNode[],
  partitionSpec: PartitionSpec,
  choose?: (key: never) => number,
): Partitioning {
  const most = Math.max(1, ...parents.map(({ partitions }) => partitions));
  const inherited = parents.find(({ partitioning }) => partitioning?.count === most)?.partitioning;
  if (partitionSpec === undefined && !choose && inherited) return inherited;
  const writerArgs = toWriterArgs(partitionSpec ?? defaultPartitions(graph, parents), choose);
  const isHash = !writerArgs.choose && !writerArgs.partitioner;
  return {
    count: writerArgs.count,
    writer: graph.code('partitioner', [writeShuffle, writerArgs]),
    isHash,
  };
}

function isPartitionedAs({ partitioning: actual }: RddNode, wanted: Partitioning): boolean {
  return (
    actual?.count === wanted.count &&
    ((actual.isHash && wanted.isHash) || actual.writer.equals(wanted.writer))
  );
}

function shuffleWriter(operator: string, parent: RddNode, code: Payload): RddNode {
  const writer = new RddNode(operator, parent.partitions, {
    code,
    parents: [parent],
    dependenciesOf: oneToOneDependencies([parent]),
  });
  writer.writesShuffle = true;
  return writer;
}

function shuffleDependencies(sources: RddNode[]): (partition: number) => Dependency[] {
  return (partition) =>
    sources.map((node) =>
      node.writesShuffle
        ? { kind: 'shuffle', node, bucket: partition }
        : { kind: 'narrow', node, partition },
    );
}

/**
 * Runs `computation` on the parents' pairs, after shuffling each parent that is not already
 * partitioned as wanted.
 */
export function shuffled<Args>(
  graph: LineageGraph,
  operator: string,
  parents: RddNode[],
  partitioning: Partitioning,
  computation: Computation<Args>,
): RddNode {
  const sources = parents.map((parent) =>
    isPartitionedAs(parent, partitioning)
      ? parent
      : shuffleWriter(operator, parent, partitioning.writer),
  );
  const { count } = partitioning;
  const node = graph.node(operator, count, computation, sources, shuffleDependencies(sources));
  node.partitioning = partitioning;
  return node;
}

/**
 * Moves pairs to their partitions unchanged. With `readOnly`, readers of the shuffle get views of
 * its typed arrays.
 */
export function partitionBy(
  graph: LineageGraph,
  parent: RddNode,
  partitionSpec: PartitionSpec,
  choose: ((key: never) => number) | undefined,
  readOnly = false,
): RddNode {
  const partitioning = resolvePartitioning(graph, [parent], partitionSpec, choose);
  const node = shuffled(graph, 'partitionBy', [parent], partitioning, [concatenate, null]);
  const source = node.lineage?.parents[0];
  if (source?.writesShuffle) source.isReadOnly = readOnly;
  return node;
}

/**
 * Combines each key's values. Each partition is folded before the shuffle. Where states are just
 * values, as in `reduceByKey`, it may leave some of that work to the shuffle's readers.
 */
export function combined(
  graph: LineageGraph,
  operator: string,
  parent: RddNode,
  fold: keyed.CombineByKeyArgs,
  mergeStates: keyed.CombineByKeyArgs['merge'],
  partitionSpec: PartitionSpec,
  choose?: (key: never) => number,
): RddNode {
  const partitioning = resolvePartitioning(graph, [parent], partitionSpec, choose);
  for (const fn of [fold.merge, mergeStates]) checkFunction(operator, fn);
  const isInPlace = isPartitionedAs(parent, partitioning);
  const isReduction = !fold.create && !fold.start && fold.merge === mergeStates;
  const compute = isReduction && !isInPlace ? keyed.reducePartly : keyed.combineByKey;
  const local = graph.narrow(operator, [parent], [compute, fold], isInPlace);
  return isInPlace
    ? local
    : shuffled(graph, operator, [local], partitioning, [
        keyed.combineByKey,
        { merge: mergeStates },
      ]);
}

/**
 * Turns each record into the key of a pair, so that the operators on keys can compare whole
 * records.
 */
export function asKeys(graph: LineageGraph, parent: RddNode): RddNode {
  return graph.narrow('keyBy', [parent], [keyed.pairWithOne, null]);
}

/** Pairs each distinct record with the number of times that it occurs. */
export function counted(
  graph: LineageGraph,
  operator: string,
  parent: RddNode,
  count: number | undefined,
): RddNode {
  const merge = keyed.add as keyed.CombineByKeyArgs['merge'];
  return combined(graph, operator, asKeys(graph, parent), { merge }, merge, count);
}

/** Shuffles the records round-robin into `count` partitions. */
export function repartition(graph: LineageGraph, parent: RddNode, count: number): RddNode {
  const code = graph.code('repartition', [writeRoundRobin, checkPartitions(count)]);
  const writers = [shuffleWriter('repartition', parent, code)];
  const dependencies = shuffleDependencies(writers);
  return graph.node('repartition', count, [keyed.valuesOf, null], writers, dependencies);
}

/** Chooses the keys that cut the sampled keys into `count` ranges of about equal weight. */
function rangeBounds(samples: KeySample[], count: number, sign: number): unknown[] {
  const weighted = samples.flatMap(({ keys, weight }) => keys.map((key) => ({ key, weight })));
  weighted.sort((a, b) => sign * compareKeys(a.key, b.key));
  const total = weighted.reduce((sum, { weight }) => sum + weight, 0);
  const bounds: unknown[] = [];
  let cumulativeWeight = 0;
  for (const { key, weight } of weighted) {
    cumulativeWeight += weight;
    if (bounds.length === count - 1 || cumulativeWeight < (total * (bounds.length + 1)) / count)
      continue;
    if (bounds.length === 0 || compareKeys(bounds.at(-1), key) !== 0) bounds.push(key);
  }
  return bounds;
}

/**
 * Sorts pairs by key with a range shuffle. The range bounds are sampled just before the first job.
 */
export function sorted(
  graph: LineageGraph,
  operator: string,
  parent: RddNode,
  ascending: boolean,
  partitions: number | undefined,
): RddNode {
  if (typeof ascending !== 'boolean')
    throw new RddError(
      `${operator} takes true for ascending or false for descending, but got ${previewValue(ascending)}.`,
    );
  const count = checkPartitions(partitions ?? defaultPartitions(graph, [parent]));
  const code = graph.code(operator, [writeShuffle, { count, bounds: [] }]);
  const writer = shuffleWriter(operator, parent, code);
  if (count > 1) {
    writer.preparations.push(async (signal) => {
      const size = Math.ceil(
        Math.min(SORT_SAMPLE.each * count, SORT_SAMPLE.most) / Math.max(1, parent.partitions),
      );
      const samples: KeySample[] = await graph.gather(
        operator,
        parent,
        [sampleKeys, Math.max(8, size)],
        { signal, isHidden: true, callSite: writer.callSite },
      );
      const bounds = rangeBounds(samples, count, ascending ? 1 : -1);
      return () => graph.replaceCode(writer, [writeShuffle, { count, bounds, ascending }]);
    });
  }
  const dependencies = shuffleDependencies([writer]);
  return graph.node(operator, count, [keyed.sortPartition, ascending], [writer], dependencies);
}
