// Transformations without a shuffle that need more than one line.
import { RddError } from '../errors.js';
import { count } from '../operators/folds.js';
import * as partitions from '../operators/partitions.js';
import { pipe, splitWords } from '../operators/pipe.js';
import { type Sample, sample, splitPart } from '../operators/sampling.js';
import type { Input, Node } from '../scheduler/lineage.js';
import { show } from '../task/batches.js';
import type { Graph } from './graph.js';
import { checkPartitions } from './options.js';

const narrow = (node: Node, partition: number): Input => ({ kind: 'narrow', node, partition });

export function union(graph: Graph, parents: Node[]): Node {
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

/** Joins neighbouring partitions, so the order of records stays. */
export function coalesce(graph: Graph, parent: Node, most: number): Node {
  const total = Math.min(checkPartitions(most), parent.partitions);
  return graph.node('coalesce', total, [partitions.concatenate, null], [parent], (partition) => {
    const from = partitions.cutAt(partition, parent.partitions, total);
    const to = partitions.cutAt(partition + 1, parent.partitions, total);
    return Array.from({ length: to - from }, (_, i) => narrow(parent, from + i));
  });
}

export function cartesian(graph: Graph, left: Node, right: Node): Node {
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

export function alike(operator: string, left: Node, right: Node): Node[] {
  if (left.partitions === right.partitions) return [left, right];
  throw new RddError(
    `${operator} needs equally many partitions, but got ${left.partitions} and ` +
      `${right.partitions}. Derive both RDDs from one, or use zipWithIndex and join.`,
  );
}

export function zipWithIndex(graph: Graph, parent: Node): Node {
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
    return () => graph.recode(node, [partitions.zipWithIndex, starts]);
  });
  return node;
}

/** Without one, a seed is drawn now, so that a recomputation draws the same records. */
export function seedOf(seed: number | undefined): number {
  if (seed === undefined) return Math.floor(Math.random() * 2 ** 32);
  if (Number.isFinite(seed)) return seed;
  throw new RddError(`A seed must be a number, but is ${show(seed)}.`);
}

export function sampled(
  graph: Graph,
  parent: Node,
  { withReplacement, fraction }: Omit<Sample, 'seed'>,
  seed: number | undefined,
): Node {
  if (typeof withReplacement !== 'boolean') {
    throw new RddError(
      'The first argument says whether to sample with replacement, as in sample(false, 0.1).',
    );
  }
  for (const value of Array.isArray(fraction) ? fraction.map((entry) => entry[1]) : [fraction]) {
    if (Number.isFinite(value) && value >= 0 && (withReplacement || value <= 1)) continue;
    throw new RddError(
      `A fraction must be ${withReplacement ? 'at least 0' : 'from 0 to 1'}, but is ${show(value)}.`,
    );
  }
  return graph.narrow(
    'sample',
    [parent],
    [sample, { withReplacement, fraction, seed: seedOf(seed) }],
    true,
  );
}

export function randomSplit(
  graph: Graph,
  parent: Node,
  weights: readonly number[],
  given: number | undefined,
): Node[] {
  const total =
    Array.isArray(weights) && weights.every((weight) => Number.isFinite(weight) && weight >= 0)
      ? weights.reduce((a, b) => a + b, 0)
      : 0;
  if (total === 0)
    throw new RddError(
      `randomSplit needs weights of at least 0, not all 0, but got ${show(weights)}.`,
    );
  const seed = seedOf(given);
  let before = 0;
  return weights.map((weight) => {
    const from = before / total;
    before += weight;
    return graph.narrow(
      'randomSplit',
      [parent],
      [splitPart, { from, to: before / total, seed }],
      true,
    );
  });
}

export function piped(
  graph: Graph,
  parent: Node,
  command: string | readonly string[],
  env: Record<string, string>,
  checkCode: boolean | undefined,
): Node {
  const words = typeof command === 'string' ? splitWords(command) : [...command];
  if (!words[0]) throw new RddError('pipe needs a command, such as "grep x" or ["grep", "x"].');
  const node = graph.narrow('pipe', [parent], [pipe, { words, env: { ...env }, checkCode }]);
  node.hasEffects = true;
  return node;
}
