// Grows one tree a level at a time, with one pass over the rows for each level.
import { NODE_WORDS, type Tree } from '../kernels/trees.js';
import { bestSplit, type Split, type SplitRules, type Sums, totalOf } from './split.js';

/** What limits a tree. */
export interface TreeRules extends SplitRules {
  maxDepth: number;
  maxLeaves: number;
}

/** Sums the histograms of these leaves of a tree over all rows. */
export type HistogramSource = (tree: Tree, leaves: number[]) => Promise<Float64Array>;

interface Node {
  id: number;
  sums: Sums;
  split?: Split;
  firstChild?: number;
}

interface OpenLeaf {
  node: Node;
  histogram: Float64Array;
}

function toTree(nodes: Node[], depth: number, regParam: number): Tree {
  const words = new Int32Array(nodes.length * NODE_WORDS);
  const values = new Float64Array(nodes.length);
  for (const { id, sums, split, firstChild = id } of nodes) {
    const at = id * NODE_WORDS;
    words[at + 1] = firstChild;
    if (split) {
      words[at] = split.feature;
      for (const code of split.rightCodes) words[at + 2 + (code >> 5)] |= 1 << code;
    } else if (sums.weight > 0) values[id] = sums.gradient / (sums.weight + regParam);
  }
  return { nodes: words, values, depth };
}

function addChildren(nodes: Node[], parent: Node, split: Split): [light: Node, heavy: Node] {
  const { gradient, weight } = parent.sums;
  const left = { id: nodes.length, sums: split.left };
  const right = {
    id: nodes.length + 1,
    sums: { gradient: gradient - split.left.gradient, weight: weight - split.left.weight },
  };
  parent.split = split;
  parent.firstChild = left.id;
  nodes.push(left, right);
  return left.sums.weight <= right.sums.weight ? [left, right] : [right, left];
}

function subtract(from: Float64Array, part: Float64Array): Float64Array {
  for (let i = 0; i < from.length; i++) from[i] -= part[i];
  return from;
}

/**
 * Grows a tree whose leaves hold their rows' mean negative gradient, and adds each split's gain to
 * `gains`, by feature. Only the lighter of two children is summed: the other's histogram is the rest
 * of their parent's.
 */
export async function growTree(
  histogramsOf: HistogramSource,
  rules: TreeRules,
  gains: Float64Array,
): Promise<Tree> {
  const { maxDepth, maxLeaves, minWeight, regParam } = rules;
  const nodes: Node[] = [{ id: 0, sums: { gradient: 0, weight: 0 } }];
  const whole = await histogramsOf(toTree(nodes, 0, regParam), [0]);
  nodes[0].sums = totalOf(whole, rules.stride);
  const canSplit = ({ sums }: Node): boolean => sums.weight >= 2 * minWeight;
  const room = (): number => maxLeaves - (nodes.length + 1) / 2;
  let open: OpenLeaf[] = [{ node: nodes[0], histogram: whole }];
  let depth = 0;
  while (open.length > 0) {
    const chosen = open
      .flatMap((leaf) => {
        const split = canSplit(leaf.node) && bestSplit(leaf.histogram, leaf.node.sums, rules);
        return split ? [{ ...leaf, split }] : [];
      })
      .sort((a, b) => b.split.gain - a.split.gain)
      .slice(0, room());
    if (chosen.length === 0) break;
    depth++;
    for (const { split } of chosen) gains[split.feature] += split.gain;
    const families = chosen
      .map(({ node, histogram, split }) => ({
        histogram,
        children: addChildren(nodes, node, split),
      }))
      .filter(({ children }) => canSplit(children[1]));
    if (depth === maxDepth || room() === 0 || families.length === 0) break;
    const summed = await histogramsOf(
      toTree(nodes, depth, regParam),
      families.map(({ children }) => children[0].id),
    );
    open = families.flatMap(({ histogram, children: [light, heavy] }, slot) => {
      const part = summed.subarray(slot * whole.length, (slot + 1) * whole.length);
      return [
        { node: light, histogram: part },
        { node: heavy, histogram: subtract(histogram, part) },
      ];
    });
  }
  return toTree(nodes, depth, regParam);
}
