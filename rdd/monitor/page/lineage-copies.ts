import { describeCallSite } from '../../closure/call-site.js';
import type { RddNode } from '../../lineage/rdd-node.js';
import type { GraphNode } from './client/page-state.js';
import { labelOf } from './rows.js';

const MAX_GRAPH_NODES = 300;

/** The jobs of a loop share most of their lineage, so they share its copies too. */
const copies = new WeakMap<RddNode, GraphNode>();

function copyOf(node: RddNode): GraphNode {
  const label = labelOf(node);
  const isCached = node.storage !== undefined;
  const parents = [...new Set(node.lineage?.parents.map(({ id }) => id))];
  const known = copies.get(node);
  if (known?.label === label && known.isCached === isCached && `${known.parents}` === `${parents}`)
    return known;
  const { id, partitions, callSite, operator, writesShuffle: isShuffle } = node;
  const site = callSite && describeCallSite(callSite, operator);
  const copy = { id, label, callSite: site, partitions, parents, isShuffle, isCached };
  copies.set(node, copy);
  return copy;
}

/**
 * Copies a node and its nearest ancestors into plain data, so that the page keeps no node alive.
 */
export function graphOf(root: RddNode): GraphNode[] {
  const nodes = new Set([root]);
  for (const node of nodes) {
    for (const parent of node.lineage?.parents ?? []) {
      if (nodes.size < MAX_GRAPH_NODES) nodes.add(parent);
    }
  }
  return Array.from(nodes, copyOf);
}
