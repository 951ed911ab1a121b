// Builds the k-d tree that kd-search.ts reads. mllib/kernels/kd-build.ts describes its layout.

const LEAF_SIZE = 16;
const AXIS_SAMPLE = 24;

let points: usize = 0;
let ids: usize = 0;
let size = 0;
let dims = 0;
let order: usize = 0;
let keys: usize = 0;
let leaves: usize = 0;
let boxes: usize = 0;
let lowestIds: usize = 0;

function pointAt(slot: i32): usize {
  return points + ((<usize>load<i32>(order + ((<usize>slot) << 2)) * dims) << 3);
}

/** The axis of greatest variance among a few of the slots. */
function widestAxis(from: i32, to: i32): usize {
  const step = max(2, (to - from) / AXIS_SAMPLE);
  let best: usize = 0;
  let most: f64 = -1;
  for (let axis: usize = 0; axis < (<usize>dims) << 3; axis += 8) {
    const origin = load<f64>(pointAt(from) + axis);
    let sum: f64 = 0;
    let squares: f64 = 0;
    let count: f64 = 0;
    for (let slot = from; slot < to; slot += step, count++) {
      const x = load<f64>(pointAt(slot) + axis) - origin;
      sum += x;
      squares += x * x;
    }
    const spread = squares - (sum * sum) / count;
    if (spread > most) {
      most = spread;
      best = axis;
    }
  }
  return best;
}

/** Moves the keys below `pivot`, or up to it, to the front, without branches. Returns their end. */
function partition(from: i32, to: i32, pivot: f64, orEqual: bool): i32 {
  let end = <usize>from;
  for (let slot = end; slot < <usize>to; slot++) {
    const key = load<f64>(keys + (slot << 3));
    const index = load<i32>(order + (slot << 2));
    store<f64>(keys + (slot << 3), load<f64>(keys + (end << 3)));
    store<i32>(order + (slot << 2), load<i32>(order + (end << 2)));
    store<f64>(keys + (end << 3), key);
    store<i32>(order + (end << 2), index);
    end += <usize>(orEqual ? key <= pivot : key < pivot);
  }
  return <i32>end;
}

let pivotState: u32 = 0;

function randomKey(from: i32, to: i32): f64 {
  pivotState = pivotState * 1664525 + 1013904223;
  return load<f64>(keys + ((<usize>from + <usize>((<u64>pivotState * (to - from)) >> 32)) << 3));
}

/** Quickselect: leaves the lower keys before `middle` and the higher ones from it on. */
function splitAt(from: i32, middle: i32, to: i32): void {
  while (from < middle && middle < to) {
    const a = randomKey(from, to);
    const b = randomKey(from, to);
    const pivot = max(min(a, b), min(max(a, b), randomKey(from, to)));
    let cut = partition(from, to, pivot, false);
    if (cut === from) {
      cut = partition(from, to, pivot, true);
      if (cut >= middle) return;
    }
    if (cut <= middle) from = cut;
    else to = cut;
  }
}

/** Copies a leaf's points, and writes their box to a lane at `box`. Returns their lowest id. */
function fillLeaf(leaf: i32, box: usize): i32 {
  const first = leaf * LEAF_SIZE;
  const count = min(LEAF_SIZE, size - first);
  let cell = leaves + ((<usize>first * dims) << 3);
  for (let axis: usize = 0; axis < (<usize>dims) << 3; axis += 8, box += 32) {
    let low = f64x2.splat(Infinity);
    let high = f64x2.splat(-Infinity);
    for (let i = 0; i < LEAF_SIZE; i++, cell += 8) {
      // Empty slots are NaN, which is near nothing and which pmin and pmax pass over.
      const x = i < count ? load<f64>(pointAt(first + i) + axis) : NaN;
      store<f64>(cell, x);
      low = f64x2.pmin(low, f64x2.splat(x));
      high = f64x2.pmax(high, f64x2.splat(x));
    }
    store<f64>(box, f64x2.extract_lane(low, 0));
    store<f64>(box, f64x2.extract_lane(high, 0), 16);
  }
  let lowest = i32.MAX_VALUE;
  for (let slot = first; slot < first + count; slot++) {
    lowest = min(lowest, load<i32>(ids + ((<usize>load<i32>(order + ((<usize>slot) << 2))) << 2)));
  }
  return lowest;
}

/** Builds the subtree of some leaves, and writes its box to a lane at `box`. Returns its lowest id. */
function buildSubtree(from: i32, to: i32, box: usize): i32 {
  if (to - from === 1) return fillLeaf(from, box);
  const middle = (from + to + 1) >> 1;
  const end = min(to * LEAF_SIZE, size);
  const axis = widestAxis(from * LEAF_SIZE, end);
  for (let slot = from * LEAF_SIZE; slot < end; slot++) {
    store<f64>(keys + ((<usize>slot) << 3), load<f64>(pointAt(slot) + axis));
  }
  splitAt(from * LEAF_SIZE, middle * LEAF_SIZE, end);
  const own = boxes + ((<usize>middle * dims) << 5);
  const left = buildSubtree(from, middle, own);
  const right = buildSubtree(middle, to, own + 8);
  for (let at: usize = 0; at < (<usize>dims) << 5; at += 32) {
    store<f64>(box + at, min(load<f64>(own + at), load<f64>(own + at, 8)));
    store<f64>(box + at, max(load<f64>(own + at, 16), load<f64>(own + at, 24)), 16);
  }
  store<i32>(lowestIds + ((<usize>middle) << 3), left);
  store<i32>(lowestIds + ((<usize>middle) << 3), right, 4);
  return min(left, right);
}

/** Builds the tree of at least one point. `keysAt` is scratch space of one f64 a point. */
export function build(
  pointsAt: usize,
  idsAt: usize,
  count: i32,
  width: i32,
  keysAt: usize,
  orderAt: usize,
  leavesAt: usize,
  boxesAt: usize,
  lowestIdsAt: usize,
): void {
  points = pointsAt;
  ids = idsAt;
  size = count;
  dims = width;
  keys = keysAt;
  order = orderAt;
  leaves = leavesAt;
  boxes = boxesAt;
  lowestIds = lowestIdsAt;
  pivotState = 1;
  for (let i = 0; i < size; i++) store<i32>(order + ((<usize>i) << 2), i);
  // No split has the index 0, so that entry holds the box of the root.
  memory.fill(boxes, 0, (<usize>dims) << 5);
  store<u64>(lowestIds, 0);
  buildSubtree(0, (size + LEAF_SIZE - 1) / LEAF_SIZE, boxes);
}
