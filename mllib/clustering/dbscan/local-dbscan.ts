// DBSCAN inside one expanded box. Neighbourhoods are searched as they are needed and never stored.

import { positionsWhere, takeInts } from '../../../rdd/internal/common.js';
import { gatherByShard } from '../../core/all-to-all.js';
import type { LocalComponents } from '../../graph/components.js';
import { buildTree, type KdTree } from '../../kernels/kd-build.js';
import { connectedGroups, denseSlots } from '../../kernels/kd-search.js';
import { type Points, takePoints } from '../../neighbors/points.js';
import type { ExpandedBox } from './boxes.js';
import type { Ball } from './metric.js';

/** The connected cores in and around a box. A node is a slot of the tree. */
export interface CoreComponents extends LocalComponents {
  tree: KdTree;
  own: number;
}

/**
 * Finds the cores among a box's own points. A replicated point may have neighbours beyond the
 * margin, so only its own box can tell whether it is a core.
 */
export function findLocalCores(
  box: ExpandedBox,
  dims: number,
  { norm, radius }: Ball,
  minPts: number,
): Points {
  const { tree, order } = buildTree(box, dims);
  const isOwn = new Uint8Array(order.length);
  for (let slot = 0; slot < order.length; slot++) isOwn[slot] = order[slot] < box.own ? 1 : 0;
  const isCore = denseSlots(tree, norm, radius, minPts, isOwn);
  return takePoints(
    box,
    dims,
    takeInts(
      order,
      positionsWhere(order.length, (slot) => isCore[slot]),
    ),
  );
}

/**
 * Gives connected cores the same label. Labels fall as row ids rise, because the highest label wins
 * a merge and a cluster is numbered by its first row.
 */
export function connectLocalCores(
  box: ExpandedBox,
  dims: number,
  { norm, radius }: Ball,
  rows: number,
): CoreComponents {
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
    boundary: gatherByShard(box.boundary, slots),
    remoteTargets: slots.subarray(box.own),
  };
}
