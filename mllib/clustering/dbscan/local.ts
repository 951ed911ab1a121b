// DBSCAN inside one grown box. Neighbourhoods are searched as they are needed and never stored.
import type { Piece } from '../../graph/components.js';
import { valuesAtHalo } from '../../graph/halo.js';
import { positionsWhere, takeInts } from '../../graph/ints.js';
import { buildTree, connectedGroups, crowded, type KdTree } from '../../neighbors/kd-tree.js';
import { type Points, takePoints } from '../../neighbors/points.js';
import type { GrownBox } from './boxes.js';
import type { Ball } from './metric.js';

/** The cores in and around a box. The piece's nodes are the tree's slots. */
export interface CorePiece extends Piece {
  tree: KdTree;
  own: number;
}

/** The box's own cores. A borrowed point may have neighbours out of sight, so its home decides. */
export function findCores(
  box: GrownBox,
  dims: number,
  { norm, radius }: Ball,
  minPts: number,
): Points {
  const { tree, order } = buildTree(box, dims);
  const isOwn = new Uint8Array(order.length);
  for (let slot = 0; slot < order.length; slot++) isOwn[slot] = order[slot] < box.own ? 1 : 0;
  const isCore = crowded(tree, norm, radius, minPts, isOwn);
  return takePoints(
    box,
    dims,
    takeInts(
      order,
      positionsWhere(order.length, (slot) => isCore[slot]),
    ),
  );
}

/** Labels connected cores alike. The highest label wins a merge, so they count down from row 0. */
export function connectCores(
  box: GrownBox,
  dims: number,
  { norm, radius }: Ball,
  rows: number,
): CorePiece {
  const { tree, order } = buildTree(box, dims);
  const groups = connectedGroups(tree, norm, radius);
  const labels = new Int32Array(order.length);
  const slots = new Int32Array(order.length);
  for (let slot = 0; slot < order.length; slot++) {
    labels[groups[slot]] = Math.max(labels[groups[slot]], rows - 1 - tree.ids[slot]);
    slots[order[slot]] = slot;
  }
  return {
    tree,
    own: box.own,
    labels: takeInts(labels, groups),
    halo: valuesAtHalo(box.halo, slots),
    touched: slots.subarray(box.own),
  };
}
