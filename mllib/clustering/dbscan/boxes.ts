// Partitions points by the boxes of a k-d partitioner, and replicates to each box the points just
// outside it.
import type { RDD } from '../../../rdd/index.js';
import { positionsByGroup } from '../../../rdd/internal/common.js';
import { type ListsByShard, listsByShard } from '../../core/all-to-all.js';
import { intLists } from '../../core/int-collections.js';
import { mapShards, messagesFor, sendToShards, zipShards } from '../../core/shards.js';
import { type Boxes, boxAt, cutBoxes, forEachBoxNear } from '../../neighbors/kd-boxes.js';
import { joinPoints, type Points, takePoints } from '../../neighbors/points.js';

/** A box's own points, and then those within the margin around it. */
export interface ExpandedBox extends Points {
  /** How many of the points, from the first on, are the box's own. */
  own: number;
  /** The own points that are replicated to each other box, in the order in which it holds them. */
  boundary: ListsByShard;
}

/** Cuts space into `count` boxes that hold about equal shares of a sample. */
export function boxesFor(sample: Points, dims: number, count: number): Boxes {
  const points = Array.from(sample.ids, (_, i) => sample.values.subarray(i * dims, (i + 1) * dims));
  return cutBoxes(points, dims, count);
}

/** Lists, for each box, the rows of `values` that lie in it. */
export function rowsByBox(values: Float64Array, boxes: Boxes): Int32Array[] {
  const boxOfRow = new Int32Array(values.length / boxes.dims);
  for (let row = 0; row < boxOfRow.length; row++)
    boxOfRow[row] = boxAt(boxes, values, row * boxes.dims);
  return positionsByGroup(boxOfRow, boxes.count);
}

/** Shuffles points into one shard for each box. */
export function partitionByBox(blocks: RDD<Points>, boxes: Boxes): RDD<Points> {
  const messages = blocks.flatMap((block) =>
    messagesFor(rowsByBox(block.values, boxes), (rows) => takePoints(block, boxes.dims, rows)),
  );
  return sendToShards(messages, boxes.count).map(joinPoints);
}

/** Lists, for each other box, this box's points that lie within `margin` of it. */
export function rowsToReplicate(
  { ids, values }: Points,
  shardIndex: number,
  boxes: Boxes,
  margin: number,
): Int32Array[] {
  const lists = intLists(boxes.count);
  let row = 0;
  const replicate = (box: number): void => {
    if (box !== shardIndex) lists[box].push(row);
  };
  for (; row < ids.length; row++)
    forEachBoxNear(boxes, values, row * boxes.dims, margin, replicate);
  return lists.map(({ items }) => items);
}

/**
 * Adds to each box the points within `margin` of it. `boxed` is read twice, so the caller should
 * cache it.
 */
export function expandBoxes(boxed: RDD<Points>, boxes: Boxes, margin: number): RDD<ExpandedBox> {
  const withBoundary = mapShards(boxed, (points, shardIndex) => ({
    points,
    boundaryRows: rowsToReplicate(points, shardIndex, boxes, margin),
  }));
  const messages = withBoundary.flatMap(({ points, boundaryRows }) =>
    messagesFor(boundaryRows, (rows) => takePoints(points, boxes.dims, rows)),
  );
  return zipShards(
    withBoundary,
    sendToShards(messages, boxes.count),
    ({ points, boundaryRows }, replicas) => ({
      ...joinPoints([points, ...replicas]),
      own: points.ids.length,
      boundary: listsByShard(boundaryRows),
    }),
  );
}
