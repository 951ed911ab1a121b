// A k-d partition of space into boxes, as plain data.

/** The coordinates of one point, in an array or a typed array. */
export type Point = ArrayLike<number>;

/**
 * A binary tree of cuts. The boxes `from` to `to` divide at box `(from + to) >> 1`, which is also
 * the index of that cut in `axes` and `cuts`.
 */
export interface Boxes {
  dims: number;
  count: number;
  axes: Int32Array;
  /** Points below a cut go to the lower boxes. */
  cuts: Float64Array;
}

function widestAxis(points: readonly Point[], dims: number): number {
  const spreads = Array.from({ length: dims }, (_, axis) => {
    const mean = points.reduce((sum, point) => sum + point[axis], 0) / points.length;
    return points.reduce((sum, point) => sum + (point[axis] - mean) ** 2, 0);
  });
  return spreads.reduce((best, spread, axis) => (spread > spreads[best] ? axis : best), 0);
}

function divide(boxes: Boxes, points: readonly Point[], from: number, to: number): void {
  if (to - from === 1 || points.length === 0) return;
  const middle = (from + to) >> 1;
  const axis = widestAxis(points, boxes.dims);
  const sorted = new Float64Array(points.map((point) => point[axis])).sort();
  const median = sorted[Math.floor((sorted.length * (middle - from)) / (to - from))];
  // Where the lowest value fills the lower share, a cut at it would leave that side empty.
  const cut = median > sorted[0] ? median : (sorted.find((value) => value > median) ?? median);
  boxes.axes[middle] = axis;
  boxes.cuts[middle] = cut;
  divide(
    boxes,
    points.filter((point) => point[axis] < cut),
    from,
    middle,
  );
  divide(
    boxes,
    points.filter((point) => point[axis] >= cut),
    middle,
    to,
  );
}

/**
 * Makes boxes with about equal shares of the sample. Each cut is across the axis of greatest
 * variance.
 */
export function cutBoxes(sample: readonly Point[], dims: number, count: number): Boxes {
  const boxes = {
    dims,
    count,
    axes: new Int32Array(count),
    cuts: new Float64Array(count).fill(Infinity),
  };
  divide(boxes, sample, 0, count);
  return boxes;
}

/** Returns the box of the point whose coordinates start at `values[at]`. */
export function boxAt({ count, axes, cuts }: Boxes, values: Point, at: number): number {
  let from = 0;
  for (let to = count; to - from > 1; ) {
    const middle = (from + to) >> 1;
    if (values[at + axes[middle]] < cuts[middle]) to = middle;
    else from = middle;
  }
  return from;
}

/**
 * Visits the boxes that would hold the point at `values[at]` if they grew by `margin` on every
 * side.
 */
export function forEachBoxNear(
  boxes: Boxes,
  values: Point,
  at: number,
  margin: number,
  visit: (box: number) => void,
  from = 0,
  to = boxes.count,
): void {
  if (to - from === 1) {
    visit(from);
    return;
  }
  const middle = (from + to) >> 1;
  const beyond = values[at + boxes.axes[middle]] - boxes.cuts[middle];
  if (beyond < margin) forEachBoxNear(boxes, values, at, margin, visit, from, middle);
  if (beyond >= -margin) forEachBoxNear(boxes, values, at, margin, visit, middle, to);
}
