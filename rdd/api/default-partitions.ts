import { warnOnce } from '../common/warnings.js';
import type { RddNode } from '../lineage/rdd-node.js';
import type { LineageGraph } from './lineage-graph.js';

/** After this many shuffles of one lineage have each had more partitions, the growth is a loop's. */
const GROWTHS = 4;

/** The latest default count in a node's lineage, and how often such a count has grown. */
const growth = new WeakMap<RddNode, { count: number; times: number }>();

function growthBefore(parents: readonly RddNode[]): { count: number; times: number } {
  let found = { count: 0, times: 0 };
  const nodes = new Set(parents);
  for (const node of nodes) {
    const known = growth.get(node);
    if (!known) for (const parent of node.lineage?.parents ?? []) nodes.add(parent);
    else if (known.count > found.count) found = known;
  }
  return found;
}

/**
 * The partitions of a shuffle that is given no number: the context's `defaultParallelism` if that
 * was set, and else those of its largest parent. Unions in a loop then add up, which gets a warning.
 */
export function defaultPartitions(graph: LineageGraph, parents: readonly RddNode[]): number {
  if (graph.shufflePartitions) return graph.shufflePartitions;
  const count = Math.max(1, ...parents.map(({ partitions }) => partitions));
  const before = growthBefore(parents);
  const times = count > before.count ? before.times + 1 : before.times;
  for (const parent of parents) growth.set(parent, { count, times });
  if (times > GROWTHS) {
    warnOnce(
      'The number of partitions keeps growing from shuffle to shuffle, as it does when a loop takes a union. ' +
        'Give the shuffle a number, as in distinct(8), or set Context.start({ defaultParallelism }).',
    );
  }
  return count;
}
