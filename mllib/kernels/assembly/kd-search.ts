// Searches a k-d tree. mllib/kernels/kd-build.ts describes its layout.
//
// Lanes hold different points or boxes, never different axes. Every distance is therefore summed in
// axis order, like a plain loop's, and rounding cannot put a box farther away than a point in it.
import {
  chooseRounding,
  roundLeaf,
  roundPoint,
  scoreLimit,
  screenLeaf,
} from './shared/rounded-leaves';

const LEAF_SIZE = 16;
const SQUARES = 0;
const SUM = 1;

let leaves: usize = 0;
let boxes: usize = 0;
let lowestIds: usize = 0;
let ids: usize = 0;
let leafCount = 0;
let dims = 0;
let norm = 0;

let query: usize = 0;
let radius: f64 = 0;
const distances = memory.data(LEAF_SIZE * 8, 16);

/** Selects the tree for the calls that follow. `kind` is SQUARES, SUM, or 2 for the largest gap. */
export function open(
  leavesAt: usize,
  boxesAt: usize,
  lowestIdsAt: usize,
  idsAt: usize,
  count: i32,
  width: i32,
  kind: i32,
): void {
  leaves = leavesAt;
  boxes = boxesAt;
  lowestIds = lowestIdsAt;
  ids = idsAt;
  leafCount = (count + LEAF_SIZE - 1) / LEAF_SIZE;
  dims = width;
  norm = kind;
}

function add(kind: i32, total: v128, gap: v128): v128 {
  if (kind === SQUARES) return f64x2.add(total, f64x2.mul(gap, gap));
  if (kind === SUM) return f64x2.add(total, f64x2.abs(gap));
  return f64x2.pmax(f64x2.abs(gap), total);
}

function boxGapsBy(kind: i32, split: i32): v128 {
  let box = boxes + ((<usize>split * dims) << 5);
  let total = f64x2.splat(0);
  for (let at = query, end = at + ((<usize>dims) << 3); at < end; at += 8, box += 32) {
    const x = v128.load64_splat(at);
    total = inline.always(
      add(kind, total, f64x2.sub(f64x2.pmin(f64x2.pmax(x, v128.load(box)), v128.load(box, 16)), x)),
    );
  }
  return total;
}

/** The query's distances from the boxes on the two sides of a split. */
function boxGaps(split: i32): v128 {
  if (norm === SQUARES) return inline.always(boxGapsBy(SQUARES, split));
  return norm === SUM ? inline.always(boxGapsBy(SUM, split)) : inline.always(boxGapsBy(2, split));
}

function keep(pair: i32, total: v128, limit: v128): i32 {
  v128.store(distances + (pair << 4), total);
  return i64x2.bitmask(f64x2.le(total, limit)) << (pair << 1);
}

function scanBy(kind: i32, leaf: i32): i32 {
  let cell = leaves + ((<usize>leaf * dims) << 7);
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let e = a;
  let f = a;
  let g = a;
  let h = a;
  for (let at = query, end = at + ((<usize>dims) << 3); at < end; at += 8, cell += 128) {
    const x = v128.load64_splat(at);
    a = inline.always(add(kind, a, f64x2.sub(v128.load(cell), x)));
    b = inline.always(add(kind, b, f64x2.sub(v128.load(cell, 16), x)));
    c = inline.always(add(kind, c, f64x2.sub(v128.load(cell, 32), x)));
    d = inline.always(add(kind, d, f64x2.sub(v128.load(cell, 48), x)));
    e = inline.always(add(kind, e, f64x2.sub(v128.load(cell, 64), x)));
    f = inline.always(add(kind, f, f64x2.sub(v128.load(cell, 80), x)));
    g = inline.always(add(kind, g, f64x2.sub(v128.load(cell, 96), x)));
    h = inline.always(add(kind, h, f64x2.sub(v128.load(cell, 112), x)));
  }
  const limit = f64x2.splat(radius);
  const low =
    inline.always(keep(0, a, limit)) |
    inline.always(keep(1, b, limit)) |
    inline.always(keep(2, c, limit)) |
    inline.always(keep(3, d, limit));
  return (
    low |
    inline.always(keep(4, e, limit)) |
    inline.always(keep(5, f, limit)) |
    inline.always(keep(6, g, limit)) |
    inline.always(keep(7, h, limit))
  );
}

/** Writes the distances of a leaf's points, and returns a bit for each one within the radius. */
function scan(leaf: i32): i32 {
  if (norm === SQUARES) return inline.always(scanBy(SQUARES, leaf));
  return norm === SUM ? inline.always(scanBy(SUM, leaf)) : inline.always(scanBy(2, leaf));
}

function setQueryToSlot(slot: i32): void {
  const cell = leaves + ((<usize>(slot >> 4) * dims) << 7) + ((<usize>(slot & 15)) << 3);
  for (let axis: usize = 0; axis < <usize>dims; axis++) {
    store<f64>(query + (axis << 3), load<f64>(cell + (axis << 7)));
  }
}

/** Subtracts the query's neighbours in a subtree from `missing`, and stops early at 0. */
function countDown(from: i32, to: i32, missing: i32): i32 {
  if (to - from === 1) return missing - popcnt(scan(from));
  const middle = (from + to + 1) >> 1;
  const gaps = inline.always(boxGaps(middle));
  const left = f64x2.extract_lane(gaps, 0);
  const right = f64x2.extract_lane(gaps, 1);
  if (left <= right) {
    if (left <= radius) missing = countDown(from, middle, missing);
    return missing > 0 && right <= radius ? countDown(middle, to, missing) : missing;
  }
  if (right <= radius) missing = countDown(middle, to, missing);
  return missing > 0 && left <= radius ? countDown(from, middle, missing) : missing;
}

/** Clears the byte of each flagged slot that has fewer than `minPoints` points within `limit`. */
export function keepDense(
  flags: usize,
  count: i32,
  limit: f64,
  minPoints: i32,
  scratch: usize,
): void {
  query = scratch;
  radius = limit;
  for (let slot = 0; slot < count; slot++) {
    if (!load<u8>(flags + slot)) continue;
    setQueryToSlot(slot);
    // In a dense region the point's own leaf already holds enough neighbours.
    if (popcnt(scan(slot >> 4)) >= minPoints) continue;
    store<u8>(flags + slot, countDown(0, leafCount, minPoints) <= 0);
  }
}

let bestId = 0;
let bestSlot = 0;
/** The search of one query gives up when this falls below 0. */
let leavesLeft = 0;

/** Whether a side of a split may hold a nearer point, or one as near with a lower id. */
function canImprove(gap: f64, lowestId: i32): bool {
  return gap < radius || (gap === radius && lowestId < bestId);
}

function searchNearest(from: i32, to: i32): void {
  if (leavesLeft < 0) return;
  if (to - from === 1) {
    if (--leavesLeft < 0) return;
    for (let hits = scan(from); hits; hits &= hits - 1) {
      const slot = from * LEAF_SIZE + ctz(hits);
      const distance = load<f64>(distances + ((<usize>ctz(hits)) << 3));
      const id = load<i32>(ids + ((<usize>slot) << 2));
      if (!inline.always(canImprove(distance, id))) continue;
      radius = distance;
      bestId = id;
      bestSlot = slot;
    }
    return;
  }
  const middle = (from + to + 1) >> 1;
  const gaps = inline.always(boxGaps(middle));
  const left = f64x2.extract_lane(gaps, 0);
  const right = f64x2.extract_lane(gaps, 1);
  const leftId = load<i32>(lowestIds + ((<usize>middle) << 3));
  const rightId = load<i32>(lowestIds + ((<usize>middle) << 3), 4);
  if (left < right || (left === right && leftId < rightId)) {
    if (inline.always(canImprove(left, leftId))) searchNearest(from, middle);
    if (inline.always(canImprove(right, rightId))) searchNearest(middle, to);
  } else {
    if (inline.always(canImprove(right, rightId))) searchNearest(middle, to);
    if (inline.always(canImprove(left, leftId))) searchNearest(from, middle);
  }
}

/** Improves a query's match, an f64 distance and a slot or -1, within a subtree and a budget. */
function improve(point: usize, limit: usize, slot: usize, from: i32, to: i32, budget: i32): void {
  query = point;
  radius = load<f64>(limit);
  bestSlot = load<i32>(slot);
  bestId = bestSlot < 0 ? i32.MAX_VALUE : load<i32>(ids + ((<usize>bestSlot) << 2));
  leavesLeft = budget;
  searchNearest(from, to);
  store<f64>(limit, radius);
  store<i32>(slot, bestSlot);
}

/**
 * Lowers each query's f64 limit to the distance of its nearest point, and replaces its slot, which
 * starts as -1. It lists in `unfinished` the queries that need over `budget` leaves, and counts them.
 */
export function nearest(
  queries: usize,
  count: i32,
  limits: usize,
  slots: usize,
  budget: i32,
  unfinished: usize,
): i32 {
  let listed = 0;
  for (
    let i = 0, streak = 0;
    i < count;
    i++, queries += (<usize>dims) << 3, limits += 8, slots += 4
  ) {
    // After many queries in a row have exceeded the budget, only every 32nd still gets one.
    improve(queries, limits, slots, 0, leafCount, streak < 8 || i % 32 === 0 ? budget : 1);
    streak = leavesLeft < 0 ? streak + 1 : 0;
    if (streak > 0) store<i32>(unfinished + (listed++ << 2), i);
  }
  return listed;
}

/**
 * Prepares an even number of queries for `screenBlock`. `rounded` takes a rounded query and its half
 * norm for each. It returns false if they cannot be rounded.
 */
export function roundQueries(queries: usize, count: i32, origin: usize, rounded: usize): bool {
  if (!chooseRounding(leaves, leafCount, queries, count, dims, origin)) return false;
  const words = <usize>((dims + 1) >> 1) + 1;
  for (let i = 0; i < count; i++, queries += (<usize>dims) << 3) {
    const out = rounded + (((i >> 1) * words) << 3) + ((i & 1) << 2);
    store<i32>(out, roundPoint(queries, 8, out + 8, 8));
  }
  return true;
}

/**
 * Like `nearest` under SQUARES for the leaves from `first` to `end`, but it screens them by a product
 * and scans those that pass. `block` takes those leaves, rounded.
 */
export function screenBlock(
  queries: usize,
  count: i32,
  limits: usize,
  slots: usize,
  rounded: usize,
  block: usize,
  first: i32,
  end: i32,
): void {
  const bytes = (<usize>dims) << 3;
  const words = <usize>((dims + 1) >> 1) + 1;
  for (let leaf = first; leaf < end; leaf++)
    roundLeaf(leaves + ((leaf * bytes) << 4), block + (((leaf - first) * words) << 6));
  for (let i = 0, pair = rounded; i < count; i += 2, pair += words << 3) {
    const limit = limits + (i << 3);
    let limitA = scoreLimit(load<f64>(limit), load<i32>(pair));
    let limitB = scoreLimit(load<f64>(limit, 8), load<i32>(pair, 4));
    for (let leaf = first, at = block; leaf < end; leaf++, at += words << 6) {
      const passed = screenLeaf(at, pair + 8, pair + (words << 3), limitA, limitB);
      if (passed === 0) continue;
      if (passed & 1) improve(queries + i * bytes, limit, slots + (i << 2), leaf, leaf + 1, 1);
      if (passed & 2)
        improve(queries + (i + 1) * bytes, limit + 8, slots + (i << 2) + 4, leaf, leaf + 1, 1);
      limitA = scoreLimit(load<f64>(limit), load<i32>(pair));
      limitB = scoreLimit(load<f64>(limit, 8), load<i32>(pair, 4));
    }
  }
}

// Exported so that it stays a function of its own. V8 optimises a function between its calls, and
// would run the whole of a first `screenBlock` unoptimised if this were inlined there.
export { screenLeaf };

/** How far an entry's slot lies behind its distance, in bytes. */
let slotOffset: usize = 0;

function collect(from: i32, to: i32, first: usize, last: usize): void {
  if (to - from === 1) {
    for (let hits = scan(from); hits; hits &= hits - 1) {
      const distance = load<f64>(distances + ((<usize>ctz(hits)) << 3));
      if (distance >= radius) continue;
      let at = last;
      for (; at > first && load<f64>(at - 8) > distance; at -= 8) {
        store<f64>(at, load<f64>(at - 8));
        store<f64>(at + slotOffset, load<f64>(at + slotOffset - 8));
      }
      store<f64>(at, distance);
      store<f64>(at + slotOffset, from * LEAF_SIZE + ctz(hits));
      radius = load<f64>(last);
    }
    return;
  }
  const middle = (from + to + 1) >> 1;
  const gaps = inline.always(boxGaps(middle));
  const left = f64x2.extract_lane(gaps, 0);
  const right = f64x2.extract_lane(gaps, 1);
  if (right < left && right < radius) collect(middle, to, first, last);
  if (left < radius) collect(from, middle, first, last);
  if (right >= left && right < radius) collect(middle, to, first, last);
}

/**
 * Merges each query's distances from the tree's points into its ascending list of `k` f64. `slots`
 * has the same layout, and gets those points' slots.
 */
export function smallest(queries: usize, count: i32, k: i32, lists: usize, slots: usize): void {
  slotOffset = slots - lists;
  query = queries;
  for (let i = 0; i < count; i++, query += (<usize>dims) << 3, lists += (<usize>k) << 3) {
    const last = lists + ((<usize>(k - 1)) << 3);
    radius = load<f64>(last);
    collect(0, leafCount, lists, last);
  }
}

/** One u16 for each leaf, with a bit for each point that no group has reached. */
let unvisited: usize = 0;
/** One byte for each split, with a bit for each side that has no unvisited point left. */
let emptied: usize = 0;
let stackTop: usize = 0;

/**
 * Moves the query's unvisited neighbours to the stack. Returns whether the subtree has none left.
 */
function visitNeighbors(from: i32, to: i32): bool {
  if (to - from === 1) {
    const waiting = <i32>load<u16>(unvisited + ((<usize>from) << 1));
    const reached = scan(from) & waiting;
    store<u16>(unvisited + ((<usize>from) << 1), waiting ^ reached);
    for (let hits = reached; hits; hits &= hits - 1, stackTop += 4) {
      store<i32>(stackTop, from * LEAF_SIZE + ctz(hits));
    }
    return waiting === reached;
  }
  const middle = (from + to + 1) >> 1;
  let done = <i32>load<u8>(emptied + middle);
  const near = i64x2.bitmask(f64x2.le(inline.always(boxGaps(middle)), f64x2.splat(radius))) & ~done;
  if (near & 1 && visitNeighbors(from, middle)) done |= 1;
  if (near & 2 && visitNeighbors(middle, to)) done |= 2;
  store<u8>(emptied + middle, done);
  return done === 3;
}

/**
 * Writes for each slot the number of its group: the points that steps of at most `limit` connect.
 * A point leaves the tree when it is reached, so crowded regions are not searched again and again.
 * `state` takes 3 bytes a leaf, `stack` an i32 a point and `scratch` one point. Returns the groups.
 */
export function connect(
  count: i32,
  limit: f64,
  groups: usize,
  state: usize,
  stack: usize,
  scratch: usize,
): i32 {
  query = scratch;
  radius = limit;
  unvisited = state;
  emptied = state + ((<usize>leafCount) << 1);
  memory.fill(unvisited, 255, (<usize>leafCount) << 1);
  memory.fill(emptied, 0, leafCount);
  const filled: i32 = 0xffff >> (leafCount * LEAF_SIZE - count);
  store<u16>(emptied - 2, filled);
  let found = 0;
  for (let seed = 0; seed < count; seed++) {
    if (!((<i32>load<u16>(unvisited + ((<usize>(seed >> 4)) << 1)) >> (seed & 15)) & 1)) continue;
    stackTop = stack;
    setQueryToSlot(seed);
    visitNeighbors(0, leafCount);
    while (stackTop > stack) {
      stackTop -= 4;
      const slot = load<i32>(stackTop);
      store<i32>(groups + ((<usize>slot) << 2), found);
      if (slot === seed) continue;
      setQueryToSlot(slot);
      visitNeighbors(0, leafCount);
    }
    found++;
  }
  return found;
}
