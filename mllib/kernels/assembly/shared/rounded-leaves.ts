// Rules out a k-d tree's leaves by a matrix product, for the queries that its boxes do not help.
//
// Points and queries are shifted to the queries' mean and rounded to 16-bit integers, whose dot
// product does eight multiply-adds an instruction. Rounding moves each by at most sqrt(dims) / 2,
// which bounds how much nearer a point can be than it seems.
//
// A rounded leaf is 16 i32 of half squared norms, then 16 pairs of i16 for each pair of axes.

/** Rounded vectors are no longer than this, which keeps every score within an i32. */
const RADIUS: f64 = 30000;

let dims = 0;
let origin: usize = 0;
let scale: f64 = 0;

/** The greatest squared distance from the origin of `count` points. An empty slot is passed over. */
function farthest(points: usize, count: i32, pointStep: usize, axisStep: usize): f64 {
  let most: f64 = 0;
  for (let i = 0; i < count; i++, points += pointStep) {
    let sum: f64 = 0;
    for (let axis = 0; axis < dims; axis++) {
      const gap = load<f64>(points + axis * axisStep) - load<f64>(origin + (axis << 3));
      sum += gap * gap;
    }
    if (sum > most) most = sum;
  }
  return most;
}

/** Chooses the origin and the scale. It returns false if the squares underflow or overflow. */
export function chooseRounding(
  leaves: usize,
  leafCount: i32,
  queries: usize,
  count: i32,
  width: i32,
  originAt: usize,
): bool {
  dims = width;
  origin = originAt;
  const bytes = (<usize>dims) << 3;
  memory.fill(origin, 0, bytes);
  for (let query = queries, end = queries + count * bytes; query < end; query += bytes) {
    for (let at: usize = 0; at < bytes; at += 8)
      store<f64>(origin + at, load<f64>(origin + at) + load<f64>(query + at));
  }
  for (let at = origin; at < origin + bytes; at += 8) store<f64>(at, load<f64>(at) / count);
  let reach = farthest(queries, count, bytes, 8);
  for (let leaf = 0; leaf < leafCount; leaf++)
    reach = max(reach, farthest(leaves + ((leaf * bytes) << 4), 16, 8, 128));
  scale = RADIUS / sqrt(reach);
  return reach > 1e-280 && reach < 1e280;
}

/** Rounds a point into pairs that are `pairStep` bytes apart, and returns its half squared norm. */
export function roundPoint(point: usize, axisStep: usize, out: usize, pairStep: usize): i32 {
  let squares = 0;
  store<i32>(out + ((dims - 1) >> 1) * pairStep, 0);
  for (let axis = 0; axis < dims; axis++) {
    const gap = load<f64>(point + axis * axisStep) - load<f64>(origin + (axis << 3));
    const value = <i32>nearest(gap * scale);
    store<i16>(out + (axis >> 1) * pairStep + ((axis & 1) << 1), value);
    squares += value * value;
  }
  return squares >> 1;
}

/** Rounds one leaf. An empty slot gets a score that is below no limit. */
export function roundLeaf(leaf: usize, out: usize): void {
  memory.fill(out + 64, 0, (<usize>((dims + 1) >> 1)) << 6);
  for (let slot = 0; slot < 16; slot++, leaf += 8, out += 4) {
    // biome-ignore lint/suspicious/noGlobalIsNan: this is AssemblyScript's typed isNaN.
    store<i32>(out, isNaN(load<f64>(leaf)) ? i32.MAX_VALUE : roundPoint(leaf, 128, out + 64, 64));
  }
}

/** A score above that of every point within the squared distance `radius` of a rounded query. */
export function scoreLimit(radius: f64, halfNorm: i32): i32 {
  // The 1 covers float64's own rounding, and the 2 the halvings.
  const reach = sqrt(radius) * scale + sqrt(<f64>dims) + 1;
  return <i32>min((reach * reach) / 2 - halfNorm + 2, <f64>i32.MAX_VALUE);
}

function anyBelow(a: v128, b: v128, c: v128, d: v128, limit: i32): i32 {
  const least = i32x4.min_s(i32x4.min_s(a, b), i32x4.min_s(c, d));
  return i32(v128.any_true(i32x4.lt_s(least, i32x4.splat(limit))));
}

/**
 * Scores a rounded leaf's 16 points against two queries whose pairs alternate: |point|² / 2 less the
 * product. Returns a bit for each query that has a score below its limit.
 */
export function screenLeaf(leaf: usize, queries: usize, end: usize, limitA: i32, limitB: i32): i32 {
  let a0 = v128.load(leaf, 0);
  let a1 = v128.load(leaf, 16);
  let a2 = v128.load(leaf, 32);
  let a3 = v128.load(leaf, 48);
  let b0 = a0;
  let b1 = a1;
  let b2 = a2;
  let b3 = a3;
  do {
    const a = v128.load32_splat(queries, 0);
    const b = v128.load32_splat(queries, 4);
    let points = v128.load(leaf, 64);
    a0 = i32x4.sub(a0, i32x4.dot_i16x8_s(points, a));
    b0 = i32x4.sub(b0, i32x4.dot_i16x8_s(points, b));
    points = v128.load(leaf, 80);
    a1 = i32x4.sub(a1, i32x4.dot_i16x8_s(points, a));
    b1 = i32x4.sub(b1, i32x4.dot_i16x8_s(points, b));
    points = v128.load(leaf, 96);
    a2 = i32x4.sub(a2, i32x4.dot_i16x8_s(points, a));
    b2 = i32x4.sub(b2, i32x4.dot_i16x8_s(points, b));
    points = v128.load(leaf, 112);
    a3 = i32x4.sub(a3, i32x4.dot_i16x8_s(points, a));
    b3 = i32x4.sub(b3, i32x4.dot_i16x8_s(points, b));
    leaf += 64;
    queries += 8;
  } while (queries < end);
  return (
    inline.always(anyBelow(a0, a1, a2, a3, limitA)) |
    (inline.always(anyBelow(b0, b1, b2, b3, limitB)) << 1)
  );
}
