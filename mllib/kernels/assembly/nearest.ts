// The nearest centre of each row, exactly as a float64 scan would find it.
//
// Rows and centres are shifted to the centres' mean and rounded to 16-bit integers, whose dot
// product does eight multiply-adds an instruction, twice float32's four. Rounding moves a point by
// at most sqrt(width) / 2, so only centres within 2 sqrt(width) of the best rounded distance can be
// the nearest. Those few are measured in float64.

import { squaredDistance } from './shared/euclidean';

export { assignNearGuess, listNeighbours } from './nearest/guesses';

/** Rounded vectors are no longer than this, which keeps every score within an i32. */
const RADIUS: f64 = 30000;
/** Adding this leaves a float64's nearest integer in its low bits. */
const ROUNDER: f64 = 6755399441055744;
const UNREACHABLE: i32 = 0x7fffffff;
/** Up to here, a plain scan costs less than rounding the row. */
const FEW_CENTRES: i32 = 4;

function farthest(points: usize, count: i32, origin: usize, bytes: usize): f64 {
  let most: f64 = 0;
  for (let i = 0; i < count; i++) {
    const distance = inline.always(squaredDistance(points + i * bytes, origin, bytes));
    if (distance > most) most = distance;
  }
  return most;
}

/** Writes each pair of coordinates as two i16, `stride` bytes after the pair before. */
function round(
  point: usize,
  origin: usize,
  bytes: usize,
  scale: f64,
  out: usize,
  stride: usize,
): void {
  const scales = f64x2.splat(scale);
  const rounder = f64x2.splat(ROUNDER);
  let to = out;
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16, to += stride) {
    const shifted = f64x2.sub(v128.load(point + at), v128.load(origin + at));
    const bits = f64x2.add(f64x2.mul(shifted, scales), rounder);
    v128.store32_lane(to, i16x8.shuffle(bits, bits, 0, 4, 0, 4, 0, 4, 0, 4), 0);
  }
  if (at < bytes) {
    const last = (load<f64>(point + at) - load<f64>(origin + at)) * scale + ROUNDER;
    store<i32>(to, i32(reinterpret<i64>(last)) & 0xffff);
  }
}

function halfNorms(vectors: usize, pairs: i32, stride: usize): v128 {
  let sum = i32x4.splat(0);
  for (let p = 0; p < pairs; p++) {
    const pair = v128.load(vectors + p * stride);
    sum = i32x4.add(sum, i32x4.dot_i16x8_s(pair, pair));
  }
  return i32x4.shr_s(sum, 1);
}

/** Lays the centres out in groups of four: their half squared norms, then their pairs. */
function roundCentres(
  centres: usize,
  k: i32,
  origin: usize,
  width: i32,
  scale: f64,
  out: usize,
): void {
  const pairs = (width + 1) >> 1;
  for (let first = 0; first < k; first += 4) {
    const group = out + (first >> 2) * (pairs + 1) * 16;
    memory.fill(group, 0, (pairs + 1) * 16);
    for (let j = first; j < min(k, first + 4); j++) {
      round(centres + j * width * 8, origin, width * 8, scale, group + 16 + (j & 3) * 4, 16);
    }
    v128.store(group, halfNorms(group + 16, pairs, 16));
    for (let j = k; j < first + 4; j++) store<i32>(group + (j & 3) * 4, UNREACHABLE);
  }
}

/**
 * Scores 8 rows against every centre, 4 at a time in 8 registers: |c|^2 / 2 - x.c.
 * Each group writes its 4 scores and their minimum for all 8 rows; `least` gets the overall minimum.
 */
function score(tile: usize, pairs: i32, groups: usize, k: i32, scores: usize, least: usize): void {
  let leastA = i32x4.splat(UNREACHABLE);
  let leastB = leastA;
  let c = groups;
  const tileEnd = tile + pairs * 32;
  for (let out = scores, end = scores + ((k + 3) >> 2) * 160; out < end; out += 160) {
    let a0 = v128.load32_splat(c, 0);
    let a1 = v128.load32_splat(c, 4);
    let a2 = v128.load32_splat(c, 8);
    let a3 = v128.load32_splat(c, 12);
    let b0 = a0;
    let b1 = a1;
    let b2 = a2;
    let b3 = a3;
    c += 16;
    let x = tile;
    do {
      const a = v128.load(x);
      const b = v128.load(x, 16);
      let centre = v128.load32_splat(c, 0);
      a0 = i32x4.sub(a0, i32x4.dot_i16x8_s(a, centre));
      b0 = i32x4.sub(b0, i32x4.dot_i16x8_s(b, centre));
      centre = v128.load32_splat(c, 4);
      a1 = i32x4.sub(a1, i32x4.dot_i16x8_s(a, centre));
      b1 = i32x4.sub(b1, i32x4.dot_i16x8_s(b, centre));
      centre = v128.load32_splat(c, 8);
      a2 = i32x4.sub(a2, i32x4.dot_i16x8_s(a, centre));
      b2 = i32x4.sub(b2, i32x4.dot_i16x8_s(b, centre));
      centre = v128.load32_splat(c, 12);
      a3 = i32x4.sub(a3, i32x4.dot_i16x8_s(a, centre));
      b3 = i32x4.sub(b3, i32x4.dot_i16x8_s(b, centre));
      c += 16;
      x += 32;
    } while (x < tileEnd);
    const a = i32x4.min_s(i32x4.min_s(a0, a1), i32x4.min_s(a2, a3));
    const b = i32x4.min_s(i32x4.min_s(b0, b1), i32x4.min_s(b2, b3));
    v128.store(out, a0, 0);
    v128.store(out, b0, 16);
    v128.store(out, a1, 32);
    v128.store(out, b1, 48);
    v128.store(out, a2, 64);
    v128.store(out, b2, 80);
    v128.store(out, a3, 96);
    v128.store(out, b3, 112);
    v128.store(out, a, 128);
    v128.store(out, b, 144);
    leastA = i32x4.min_s(leastA, a);
    leastB = i32x4.min_s(leastB, b);
  }
  v128.store(least, leastA);
  v128.store(least, leastB, 16);
}

/** A score above any that the true nearest centre can have, for four rows. */
function limit(least: v128, rowHalfNorms: v128, margin: f32): v128 {
  // The small constants cover the two halvings and float32's rounding.
  const half = f32x4.convert_i32x4_s(i32x4.add(i32x4.add(least, rowHalfNorms), i32x4.splat(2)));
  const reach = f32x4.add(f32x4.sqrt(f32x4.add(half, half)), f32x4.splat(margin / 2));
  const slack = f32x4.add(f32x4.mul(reach, f32x4.splat(margin)), f32x4.splat(4));
  return i32x4.add(least, i32x4.trunc_sat_f32x4_s(slack));
}

/** One bit for each of 8 scores that is below its limit. */
function below(scores: usize, limitA: v128, limitB: v128): i32 {
  const a = i32x4.lt_s(v128.load(scores), limitA);
  const b = i32x4.lt_s(v128.load(scores, 16), limitB);
  return i16x8.bitmask(i16x8.narrow_i32x4_s(a, b));
}

/** The bytes of scratch memory that `assign` needs. */
export function scratchSize(k: i32, width: i32): f64 {
  const pairs = f64((width + 1) >> 1);
  return 32 + pairs * 32 + f64((k + 3) >> 2) * (160 + (pairs + 1) * 16);
}

/** Writes each row's nearest centre (the first of equals) and its squared distance. */
export function assign(
  rows: usize,
  count: i32,
  width: i32,
  centres: usize,
  k: i32,
  origin: usize,
  scratch: usize,
  labels: usize,
  distances: usize,
): void {
  const bytes: usize = width * 8;
  if (k <= FEW_CENTRES) {
    for (let i = 0; i < count; i++) {
      let best = Infinity;
      let label = 0;
      for (let j = 0; j < k; j++) {
        const distance = inline.always(
          squaredDistance(rows + i * bytes, centres + j * bytes, bytes),
        );
        label = select<i32>(j, label, distance < best);
        best = f64x2.extract_lane(f64x2.pmin(f64x2.splat(best), f64x2.splat(distance)), 0);
      }
      store<i32>(labels + i * 4, label);
      store<f64>(distances + i * 8, best);
    }
    return;
  }

  const pairs = (width + 1) >> 1;
  const groupCount = (k + 3) >> 2;
  const least = scratch;
  const tile = least + 32;
  const scores = tile + pairs * 32;
  const groups = scores + groupCount * 160;
  const reach = max(farthest(rows, count, origin, bytes), farthest(centres, k, origin, bytes));
  // Where squares underflow, every score is 0 and float64 decides alone.
  const scale = reach > 1e-280 ? RADIUS / sqrt(reach) : 0;
  const margin = f32(2.002 * sqrt(f64(width)));
  roundCentres(centres, k, origin, width, scale, groups);

  for (let first = 0; first < count; first += 8) {
    const size = min(8, count - first);
    for (let i = first; i < first + size; i++) {
      inline.always(round(rows + i * bytes, origin, bytes, scale, tile + (i & 7) * 4, 32));
      store<i32>(labels + i * 4, 0);
      store<f64>(distances + i * 8, Infinity);
    }
    score(tile, pairs, groups, k, scores, least);
    const limitA = inline.always(limit(v128.load(least), halfNorms(tile, pairs, 32), margin));
    const limitB = inline.always(
      limit(v128.load(least, 16), halfNorms(tile + 16, pairs, 32), margin),
    );
    const live = ((1 << size) - 1) * 0x01010101;

    // Bit masks gather the hits, because a branch for each would mostly be mispredicted.
    for (let base = 0; base < groupCount; base += 32) {
      let hitGroups = 0;
      for (let g = min(groupCount, base + 32) - 1; g >= base; g--) {
        const hit = inline.always(below(scores + g * 160 + 128, limitA, limitB)) !== 0;
        hitGroups = (hitGroups << 1) | i32(hit);
      }
      for (; hitGroups; hitGroups &= hitGroups - 1) {
        const group = base + ctz(hitGroups);
        const at = scores + group * 160;
        let hits =
          inline.always(below(at, limitA, limitB)) |
          (inline.always(below(at + 32, limitA, limitB)) << 8) |
          (inline.always(below(at + 64, limitA, limitB)) << 16) |
          (inline.always(below(at + 96, limitA, limitB)) << 24);
        for (hits &= live; hits; hits &= hits - 1) {
          const i = first + (ctz(hits) & 7);
          const j = group * 4 + (ctz(hits) >> 3);
          const distance = inline.always(
            squaredDistance(rows + i * bytes, centres + j * bytes, bytes),
          );
          if (distance < load<f64>(distances + i * 8)) {
            store<f64>(distances + i * 8, distance);
            store<i32>(labels + i * 4, j);
          }
        }
      }
    }
  }
}

/**
 * Adds each row to its centre's totals: the offset from the centre, then the weight and the squared
 * distance. Offsets keep their precision far from the origin. `weights` may be 0, for all ones.
 */
export function accumulate(
  rows: usize,
  count: i32,
  width: i32,
  centres: usize,
  weights: usize,
  labels: usize,
  distances: usize,
  totals: usize,
): void {
  const bytes: usize = width * 8;
  for (let i = 0; i < count; i++) {
    const label = load<i32>(labels + i * 4);
    const weight = weights ? load<f64>(weights + i * 8) : 1;
    const row = rows + i * bytes;
    const centre = centres + label * bytes;
    const total = totals + label * (bytes + 16);
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) {
      const gap = f64x2.sub(v128.load(row + at), v128.load(centre + at));
      v128.store(total + at, f64x2.add(v128.load(total + at), f64x2.mul(gap, f64x2.splat(weight))));
    }
    if (at < bytes) {
      const gap = load<f64>(row + at) - load<f64>(centre + at);
      store<f64>(total + at, load<f64>(total + at) + gap * weight);
    }
    const tail = f64x2(weight, weight * load<f64>(distances + i * 8));
    v128.store(total + bytes, f64x2.add(v128.load(total + bytes), tail));
  }
}
