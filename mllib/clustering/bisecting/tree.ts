import { squaredDistance, takeVectors } from '../../linalg/rows.js';

/** Nested splits. Node 0 is the root, and a split node's children are next to each other. */
export interface Tree {
  width: number;
  /** The centre of every node. */
  centres: Float64Array;
  /** Each node's first child, or -1 for a leaf. */
  children: Int32Array;
}

/** Finds the leaf of each row, by going to the nearer child at every split. */
export function descend({ width, centres, children }: Tree, rows: Float64Array): Int32Array {
  const leaves = new Int32Array(rows.length / width);
  for (let i = 0; i < leaves.length; i++) {
    let node = 0;
    for (let child = children[0]; child >= 0; child = children[node]) {
      const second = squaredDistance(rows, i, centres, child + 1, width);
      node = second < squaredDistance(rows, i, centres, child, width) ? child + 1 : child;
    }
    leaves[i] = node;
  }
  return leaves;
}

/**
 * The rows of one block that fall in one leaf, and that leaf's position among those being split.
 */
export type LeafRows = [position: number, rows: Float64Array];

/** Groups a block's rows by leaf, and drops the rows that fall in none of `leaves`. */
export function groupByLeaf(tree: Tree, leaves: readonly number[], rows: Float64Array): LeafRows[] {
  const members = new Map(leaves.map((leaf): [number, number[]] => [leaf, []]));
  for (const [i, leaf] of descend(tree, rows).entries()) members.get(leaf)?.push(i);
  return [...members.values()].flatMap((own, position): LeafRows[] =>
    own.length > 0 ? [[position, takeVectors(rows, tree.width, own)]] : [],
  );
}
