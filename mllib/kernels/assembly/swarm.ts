// MOPSO's neighbour lists and its two objectives, in float64.

import { squaredDistance } from './shared/euclidean';

/** Puts a row into a list that is ordered by distance and then by row, unless it is too far. */
function insert(list: usize, distances: usize, listed: i32, row: i32, distance: f64): void {
  for (let at = listed - 1; at >= 0; at--) {
    const listedDistance = load<f64>(distances + at * 8);
    const other = load<i32>(list + at * 4);
    if (listedDistance < distance || (listedDistance === distance && other < row)) return;
    if (at + 1 < listed) {
      store<f64>(distances + at * 8, listedDistance, 8);
      store<i32>(list + at * 4, other, 4);
    }
    store<f64>(distances + at * 8, distance);
    store<i32>(list + at * 4, row);
  }
}

/**
 * Lists each row's nearest neighbours. `sorted` ascends along `axis`, and `order` gives the
 * original index of each of its rows.
 */
export function sweep(
  sorted: usize,
  count: i32,
  width: i32,
  axis: i32,
  order: usize,
  listed: i32,
  distances: usize,
  lists: usize,
): void {
  const bytes: usize = width * 8;
  for (let i = 0; i < count; i++) {
    const row = sorted + i * bytes;
    const list = lists + load<i32>(order + i * 4) * listed * 4;
    for (let at = 0; at < listed; at++) store<f64>(distances + at * 8, Infinity);
    let limit = Infinity;
    for (let step = -1; step <= 1; step += 2) {
      for (let j = i + step; j >= 0 && j < count; j += step) {
        const other = sorted + j * bytes;
        const gap = load<f64>(row + axis * 8) - load<f64>(other + axis * 8);
        if (gap * gap > limit) break;
        const distance = inline.always(squaredDistance(row, other, bytes));
        if (distance > limit) continue;
        insert(list, distances, listed, load<i32>(order + j * 4), distance);
        limit = load<f64>(distances + (listed - 1) * 8);
      }
    }
  }
}

function add(at: usize, value: f64): void {
  store<f64>(at, load<f64>(at) + value);
}

/** Adds one value, times `share`, to the same sum of each of four particles. */
function addToEach(sum: usize, stride: usize, low: v128, high: v128, share: f64): void {
  add(sum, f64x2.extract_lane(low, 0) * share);
  add(sum + stride, f64x2.extract_lane(low, 1) * share);
  add(sum + 2 * stride, f64x2.extract_lane(high, 0) * share);
  add(sum + 3 * stride, f64x2.extract_lane(high, 1) * share);
}

/**
 * Scores four particles, one in each lane, so that a neighbour is looked up once for all of them.
 * A particle's sums are its deviation and connectivity, times `share`, and its k cluster sizes.
 */
export function score(
  rows: usize,
  count: i32,
  width: i32,
  lists: usize,
  listed: i32,
  positions: usize,
  k: i32,
  share: f64,
  labels: usize,
  sums: usize,
): void {
  const stride: usize = (2 + k) * 8;
  let low = f64x2.splat(0);
  let high = low;
  for (let i = 0; i < count; i++) {
    let bestLow = f64x2.splat(Infinity);
    let bestHigh = bestLow;
    let label = i32x4.splat(0);
    let centre = positions;
    for (let j = 0; j < k; j++) {
      let a = f64x2.splat(0);
      let b = a;
      for (let x = rows + i * width * 8, end = x + width * 8; x < end; x += 8, centre += 32) {
        const value = v128.load64_splat(x);
        const gapA = f64x2.sub(value, v128.load(centre));
        const gapB = f64x2.sub(value, v128.load(centre, 16));
        a = f64x2.add(a, f64x2.mul(gapA, gapA));
        b = f64x2.add(b, f64x2.mul(gapB, gapB));
      }
      const nearer = i32x4.shuffle(f64x2.lt(a, bestLow), f64x2.lt(b, bestHigh), 0, 2, 4, 6);
      label = v128.bitselect(i32x4.splat(j), label, nearer);
      bestLow = f64x2.pmin(bestLow, a);
      bestHigh = f64x2.pmin(bestHigh, b);
    }
    v128.store(labels + i * 16, label);
    low = f64x2.add(low, f64x2.sqrt(bestLow));
    high = f64x2.add(high, f64x2.sqrt(bestHigh));
  }
  addToEach(sums, stride, low, high, share);

  for (let at = 0; at < count * 4; at++) {
    inline.always(add(sums + (at & 3) * stride + 16 + load<i32>(labels + at * 4) * 8, 1));
  }

  // Counting in integers for each rank gives equal clusterings exactly equal scores.
  for (let rank = 0; rank < listed; rank++) {
    let apart = i32x4.splat(count);
    for (let i = 0; i < count; i++) {
      const neighbor = load<i32>(lists + (i * listed + rank) * 4);
      const same = i32x4.eq(v128.load(labels + i * 16), v128.load(labels + neighbor * 16));
      apart = i32x4.add(apart, same);
    }
    const upper = f64x2.convert_low_i32x4_s(i32x4.shuffle(apart, apart, 2, 3, 2, 3));
    addToEach(sums + 8, stride, f64x2.convert_low_i32x4_s(apart), upper, share / (rank + 1));
  }
}
