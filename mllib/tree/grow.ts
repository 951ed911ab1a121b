// Grows one tree a level at a time, with one pass over the rows for each level.
import { NODE_WORDS, type Tree } from '../kernels/trees.js';
import type { LevelSearch } from './level-search.js';
import type { Split, SplitRules, Sums } from './split.js';

/** What limits a tree. */
export interface TreeRules extends SplitRules {
  maxDepth: number;
  maxLeaves: number;
}

interface Node {
  id: number;
  sums: Sums;
  split?: Split;
  firstChild?: number;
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

/**
 * Grows a tree whose leaves hold their rows' mean negative gradient, and adds each split's gain to
 * `gains`, by feature.
 */
export async function growTree(
  levels: LevelSearch,
  { maxDepth, maxLeaves, minWeight, regParam }: TreeRules,
  gains: Float64Array,
): Promise<Tree> {
  const nodes: Node[] = [{ id: 0, sums: { gradient: 0, weight: 0 } }];
  const room = (): number => maxLeaves - (nodes.length + 1) / 2;
  let [open, leaves, parents] = [[nodes[0]], [0], [] as number[]];
  let depth = 0;
  while (open.length > 0 && depth < maxDepth && room() > 0) {
    const tree = toTree(nodes, depth, regParam);
    const candidates = await levels.search({
      tree,
      leaves,
      parents,
      isLast: depth + 1 === maxDepth,
    });
    if (depth === 0) nodes[0].sums = candidates[0].sums;
    const chosen = candidates
      .flatMap(({ split }, position) => (split ? [{ split, position }] : []))
      .sort((a, b) => b.split.gain - a.split.gain)
      .slice(0, room());
    if (chosen.length === 0) break;
    depth++;
    for (const { split } of chosen) gains[split.feature] += split.gain;
    const families = chosen
      .map(({ split, position }) => ({
        position,
        children: addChildren(nodes, open[position], split),
      }))
      .filter(({ children: [, heavy] }) => heavy.sums.weight >= 2 * minWeight);
    open = families.flatMap(({ children }) => children);
    leaves = families.map(({ children: [light] }) => light.id);
    parents = families.map(({ position }) => position);
  }
  return toTree(nodes, depth, regParam);
}
