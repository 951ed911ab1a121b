// Spreads points over the boxes of a k-d partitioner, and lends each box the points just outside it.
import type { RDD } from '../../../rdd/index.js';
import { type Halo, haloOf } from '../../graph/halo.js';
import { intLists, positionsByGroup, positionsWhere } from '../../graph/ints.js';
import { deliver, type Letter, mapShards, zipShards } from '../../graph/mail.js';
import { type Boxes, boxAt, cutBoxes, visitNear } from '../../neighbors/kd-boxes.js';
import { joinPoints, type Points, takePoints } from '../../neighbors/points.js';

/** A box's own points, and then those within the margin around it. */
export interface GrownBox extends Points {
  own: number;
  /** The own points that each other box borrows, in the order in which it holds them. */
  halo: Halo;
}

export function boxesFor(sample: Points, dims: number, count: number): Boxes {
  const points = Array.from(sample.ids, (_, i) => sample.values.subarray(i * dims, (i + 1) * dims));
  return cutBoxes(points, dims, count);
}

/** Leaves out the points that have no place under the metric. */
export function withoutVoids(points: Points, dims: number): Points {
  const kept = positionsWhere(points.ids.length, (row) => !Number.isNaN(points.values[row * dims]));
  return kept.length === points.ids.length ? points : takePoints(points, dims, kept);
}

/** The rows of `values` that lie in each box. */
export function rowsByBox(values: Float64Array, boxes: Boxes): Int32Array[] {
  const homes = new Int32Array(values.length / boxes.dims);
  for (let row = 0; row < homes.length; row++) homes[row] = boxAt(boxes, values, row * boxes.dims);
  return positionsByGroup(homes, boxes.count);
}

export function* addressRows(
  points: Points,
  dims: number,
  rowsOfBoxes: Int32Array[],
): Generator<Letter<Points>> {
  for (const [box, rows] of rowsOfBoxes.entries()) {
    if (rows.length > 0) yield [box, takePoints(points, dims, rows)];
  }
}

export function intoBoxes(blocks: RDD<Points>, boxes: Boxes): RDD<Points> {
  const letters = blocks.flatMap((block) =>
    addressRows(block, boxes.dims, rowsByBox(block.values, boxes)),
  );
  return deliver(letters, boxes.count).map(joinPoints);
}

export function rowsToLend(
  { ids, values }: Points,
  self: number,
  boxes: Boxes,
  margin: number,
): Int32Array[] {
  const lists = intLists(boxes.count);
  let row = 0;
  const lend = (box: number): void => {
    if (box !== self) lists[box].push(row);
  };
  for (; row < ids.length; row++) visitNear(boxes, values, row * boxes.dims, margin, lend);
  return lists.map(({ items }) => items);
}

/** `homes` is read twice, so it should be cached. */
export function growBoxes(homes: RDD<Points>, boxes: Boxes, margin: number): RDD<GrownBox> {
  const lending = mapShards(homes, (points, self) => ({
    points,
    lent: rowsToLend(points, self, boxes, margin),
  }));
  const letters = lending.flatMap(({ points, lent }) => addressRows(points, boxes.dims, lent));
  return zipShards(lending, deliver(letters, boxes.count), ({ points, lent }, borrowed) => ({
    ...joinPoints([points, ...borrowed]),
    own: points.ids.length,
    halo: haloOf(lent),
  }));
}
