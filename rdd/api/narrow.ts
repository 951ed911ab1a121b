// Builds the lineage nodes of narrow transformations, which need no shuffle. The simplest ones are
// built in rdd.ts itself.
import { RddError } from '../errors.js';
import type { Dependency, RddNode } from '../lineage/rdd-node.js';
import { count } from '../operators/folds.js';
import * as partitions from '../operators/partitions.js';
import { pipe, splitWords } from '../operators/pipe.js';
import { randomSplitPart, type SampleArgs, sample } from '../operators/sampling.js';
import { previewValue } from '../task/preview-value.js';
import { checkPartitions } from './checks.js';
import type { LineageGraph } from './lineage-graph.js';

const narrow = (node: RddNode, partition: number): Dependency => ({
  kind: 'narrow',
  node,
  partition,
});

/** Builds a node that has the partitions of all its parents, in order. */
export function union(graph: LineageGraph, parents: RddNode[]): RddNode {
  const ends: number[] = [];
  for (const parent of parents) ends.push((ends.at(-1) ?? 0) + parent.partitions);
  return graph.node(
    'union',
    ends.at(-1) ?? 0,
    [partitions.concatenate, null],
    parents,
    (partition) => {
      const i = ends.findIndex((end) => end > partition);
      return [narrow(parents[i], partition - (ends[i - 1] ?? 0))];
    },
  );
}

/** Merges neighbouring partitions, which keeps the order of the records. */
export function coalesce(graph: LineageGraph, parent: RddNode, most: number): RddNode {
  const total = Math.min(checkPartitions(most), parent.partitions);
  return graph.node('coalesce', total, [partitions.concatenate, null], [parent], (partition) => {
    const from = partitions.sliceStart(partition, parent.partitions, total);
    const to = partitions.sliceStart(partition + 1, parent.partitions, total);
    return Array.from({ length: to - from }, (_, i) => narrow(parent, from + i));
  });
}

/** Builds a node with one partition for each combination of a left and a right partition. */
export function cartesian(graph: LineageGraph, left: RddNode, right: RddNode): RddNode {
  const total = left.partitions * right.partitions;
  return graph.node(
    'cartesian',
    total && checkPartitions(total),
    [partitions.cartesian, null],
    [left, right],
    (partition) => [
      narrow(left, Math.floor(partition / right.partitions)),
      narrow(right, partition % right.partitions),
    ],
  );
}

/** Returns both nodes if they have the same number of partitions, and otherwise throws. */
export function checkZippable(operator: string, left: RddNode, right: RddNode): RddNode[] {
  if (left.partitions === right.partitions) return [left, right];
  throw new RddError(
    `${operator} needs equally many partitions, but got ${left.partitions} and ` +
      `${right.partitions}. Derive both RDDs from one, or use zipWithIndex and join.`,
  );
}

/**
 * Numbers the records. Each partition's first index is found by a counting pass just before the
 * first job.
 */
export function zipWithIndex(graph: LineageGraph, parent: RddNode): RddNode {
  const node = graph.narrow(
    'zipWithIndex',
    [parent],
    [partitions.zipWithIndex, new Float64Array(0)],
  );
  node.preparations.push(async (signal) => {
    const counts: number[] = await graph.gather('zipWithIndex', parent, [count, null], {
      signal,
      isHidden: true,
    });
    const starts = new Float64Array(counts.length + 1);
    for (const [i, size] of counts.entries()) starts[i + 1] = starts[i] + size;
    return () => graph.replaceCode(node, [partitions.zipWithIndex, starts]);
  });
  return node;
}

/**
 * Checks a seed. A missing seed is drawn now, on the driver, so that a recomputed partition samples
 * the same records.
 */
export function resolveSeed(seed: number | undefined): number {
  if (seed === undefined) return Math.floor(Math.random() * 2 ** 32);
  if (Number.isFinite(seed)) return seed;
  throw new RddError(`A seed must be a number, but is ${previewValue(seed)}.`);
}

/** Checks the arguments of `sample` or `sampleByKey`, and builds its node. */
export function sampled(
  graph: LineageGraph,
  parent: RddNode,
  { withReplacement, fraction }: Omit<SampleArgs, 'seed'>,
  seed: number | undefined,
): RddNode {
  if (typeof withReplacement !== 'boolean') {
    throw new RddError(
      'The first argument says whether to sample with replacement, as in sample(false, 0.1).',
    );
  }
  for (const value of Array.isArray(fraction) ? fraction.map((entry) => entry[1]) : [fraction]) {
    if (Number.isFinite(value) && value >= 0 && (withReplacement || value <= 1)) continue;
    throw new RddError(
      `A fraction must be ${withReplacement ? 'at least 0' : 'from 0 to 1'}, but is ${previewValue(value)}.`,
    );
  }
  return graph.narrow(
    'sample',
    [parent],
    [sample, { withReplacement, fraction, seed: resolveSeed(seed) }],
    true,
  );
}

/** Builds a node for each weight. They share one seed, so each record falls into exactly one. */
export function randomSplit(
  graph: LineageGraph,
  parent: RddNode,
  weights: readonly number[],
  given: number | undefined,
): RddNode[] {
  const total =
    Array.isArray(weights) && weights.every((weight) => Number.isFinite(weight) && weight >= 0)
      ? weights.reduce((a, b) => a + b, 0)
      : 0;
  if (total === 0)
    throw new RddError(
      `randomSplit needs weights of at least 0, not all 0, but got ${previewValue(weights)}.`,
    );
  const seed = resolveSeed(given);
  let before = 0;
  return weights.map((weight) => {
    const from = before / total;
    before += weight;
    return graph.narrow(
      'randomSplit',
      [parent],
      [randomSplitPart, { from, to: before / total, seed }],
      true,
    );
  });
}

/** Builds the node of `pipe`, which is marked as having side effects. */
export function piped(
  graph: LineageGraph,
  parent: RddNode,
  command: string | readonly string[],
  env: Record<string, string>,
  checkCode: boolean | undefined,
): RddNode {
  const words = typeof command === 'string' ? splitWords(command) : [...command];
  if (!words[0]) throw new RddError('pipe needs a command, such as "grep x" or ["grep", "x"].');
  const node = graph.narrow('pipe', [parent], [pipe, { words, env: { ...env }, checkCode }]);
  node.command = words;
  node.hasEffects = true;
  return node;
}
