import { Partitioner } from '../../rdd/index.js';
import { UsageError } from '../../rdd/internal/common.js';
import { type Boxes, boxAt, cutBoxes, forEachBoxNear, type Point } from './kd-boxes.js';

function checkPoint(point: unknown, dims: number): asserts point is Point {
  const { length } = Object(point);
  let fits = length === dims;
  for (let axis = 0; fits && axis < dims; axis++) fits = Number.isFinite((point as Point)[axis]);
  if (!fits)
    throw new UsageError(`KdPartitioner takes points of ${dims} finite numbers, and got ${point}.`);
}

/**
 * Cuts space into boxes that hold about equal shares of a sample. Each cut is across the axis of
 * greatest variance, at the median. Keys are points: arrays or typed arrays of numbers. Placing a
 * key costs O(dimensions + log partitions).
 *
 * @example
 * ```ts
 * const points = sc.parallelize([[0, 0], [1, 0], [8, 0], [9, 0]]);
 * const boxes = new KdPartitioner(await points.takeSample(false, 2000), 2);
 * const byBox = points.map((point) => [point, null] as const).partitionBy(boxes);
 * await byBox.glom().map((box) => box.length).collect(); // => [2, 2]
 * ```
 */
export class KdPartitioner extends Partitioner {
  /** The number of boxes. */
  readonly numPartitions: number;
  /** @internal */
  readonly boxes: Boxes;

  /** A few hundred sampled points a partition balance the boxes to within a few percent. */
  constructor(sample: readonly ArrayLike<number>[], numPartitions: number) {
    super();
    if (!Number.isInteger(numPartitions) || numPartitions < 1) {
      throw new UsageError(`KdPartitioner needs at least 1 partition, and got ${numPartitions}.`);
    }
    if (!Array.isArray(sample) || !(sample[0]?.length > 0)) {
      throw new UsageError('KdPartitioner needs a sample: an array of one or more points.');
    }
    const dims = sample[0].length;
    for (const point of sample) checkPoint(point, dims);
    this.numPartitions = numPartitions;
    this.boxes = cutBoxes(sample, dims, numPartitions);
  }

  /** Returns the box that holds a point. */
  getPartition(key: unknown): number {
    checkPoint(key, this.boxes.dims);
    return boxAt(this.boxes, key, 0);
  }

  /** The boxes that would hold a point if they grew by `margin` on every side, ascending. */
  getPartitionsNear(point: ArrayLike<number>, margin: number): number[] {
    checkPoint(point, this.boxes.dims);
    if (!(margin >= 0)) throw new UsageError(`The margin must be at least 0, and is ${margin}.`);
    const near: number[] = [];
    forEachBoxNear(this.boxes, point, 0, margin, (box) => near.push(box));
    return near;
  }
}
