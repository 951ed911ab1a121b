// The rows nearest to one query under a diagonal metric. A panel holds 32 rows of f32, column after
// column. The wrapper is ../neighborhood.ts.
import { cappedSquare, storeLine, sumLanes } from './shared/offsets';

const PANEL = 32;
const INFINITY_BITS = 0x7f800000;

/** Weighted squared distances from the query to each row of `count` panels. */
export function squaredDistances(
  panels: usize,
  count: i32,
  width: i32,
  query: usize,
  weights: usize,
  caps: usize,
  out: usize,
): void {
  for (let panel = 0; panel < count; panel++) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    let e = a;
    let f = a;
    let g = a;
    let h = a;
    for (let column = 0; column < width; column++) {
      if (load<f32>(weights + column * 4) === 0) continue;
      const at = panels + (panel * width + column) * PANEL * 4;
      const value = v128.load32_splat(query + column * 4);
      const weight = v128.load32_splat(weights + column * 4);
      const cap = v128.load32_splat(caps + column * 4);
      a = f32x4.add(a, f32x4.mul(cappedSquare(v128.load(at, 0), value, cap), weight));
      b = f32x4.add(b, f32x4.mul(cappedSquare(v128.load(at, 16), value, cap), weight));
      c = f32x4.add(c, f32x4.mul(cappedSquare(v128.load(at, 32), value, cap), weight));
      d = f32x4.add(d, f32x4.mul(cappedSquare(v128.load(at, 48), value, cap), weight));
      e = f32x4.add(e, f32x4.mul(cappedSquare(v128.load(at, 64), value, cap), weight));
      f = f32x4.add(f, f32x4.mul(cappedSquare(v128.load(at, 80), value, cap), weight));
      g = f32x4.add(g, f32x4.mul(cappedSquare(v128.load(at, 96), value, cap), weight));
      h = f32x4.add(h, f32x4.mul(cappedSquare(v128.load(at, 112), value, cap), weight));
    }
    const to = out + panel * PANEL * 4;
    inline.always(storeLine(to, a, b, c, d));
    inline.always(storeLine(to + 64, e, f, g, h));
  }
}

/**
 * Copies the distances, and makes infinite those of the rows that the filter drops. With `inside`
 * it keeps the rows whose key is in the range, and otherwise the other rows.
 */
export function maskByKey(
  distances: usize,
  panels: i32,
  keys: usize,
  low: i32,
  high: i32,
  inside: bool,
  out: usize,
): void {
  const lows = i32x4.splat(low);
  const highs = i32x4.splat(high);
  const flip = i32x4.splat(inside ? -1 : 0);
  const infinity = i32x4.splat(INFINITY_BITS);
  for (let at: usize = 0; at < <usize>(panels * PANEL * 4); at += 16) {
    const key = v128.load(keys + at);
    const hidden = v128.xor(v128.and(i32x4.ge_s(key, lows), i32x4.le_s(key, highs)), flip);
    v128.store(out + at, v128.bitselect(infinity, v128.load(distances + at), hidden));
  }
}

function countBelow(values: usize, end: usize, limit: i32): i32 {
  const bound = i32x4.splat(limit);
  let even = i32x4.splat(0);
  let odd = even;
  for (let at = values; at < end; at += 64) {
    even = i32x4.sub(even, i32x4.lt_s(v128.load(at), bound));
    odd = i32x4.sub(odd, i32x4.lt_s(v128.load(at, 16), bound));
    even = i32x4.sub(even, i32x4.lt_s(v128.load(at, 32), bound));
    odd = i32x4.sub(odd, i32x4.lt_s(v128.load(at, 48), bound));
  }
  return <i32>sumLanes(f32x4.convert_i32x4_s(i32x4.add(even, odd)));
}

/**
 * Writes the positions of the `k` least finite distances, ties by position, and returns how many.
 *
 * It finds the k-th distance by bisection on the bits, which order as non-negative floats do. Each
 * step only counts, so it has no branch to mispredict.
 */
export function selectNearest(distances: usize, panels: i32, k: i32, out: usize): i32 {
  const end = distances + panels * PANEL * 4;
  let low = 0;
  let high = INFINITY_BITS;
  let below = 0;
  while (high - low > 1 && below < k) {
    const middle = low + ((high - low) >> 1);
    const count = countBelow(distances, end, middle);
    if (count > k) {
      high = middle;
    } else {
      low = middle;
      below = count;
    }
  }
  let ties = k - below;
  let found = 0;
  const bound = i32x4.splat(low);
  for (let at = distances; at < end; at += 16) {
    let lanes = i32x4.bitmask(i32x4.le_s(v128.load(at), bound));
    for (; lanes !== 0; lanes &= lanes - 1) {
      const address = at + ctz(lanes) * 4;
      if (load<i32>(address) === low && ties-- <= 0) continue;
      store<i32>(out + found++ * 4, <i32>((address - distances) >> 2));
    }
  }
  return found;
}
