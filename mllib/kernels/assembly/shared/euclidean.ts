/** The squared distance between two points of `bytes` / 8 float64 coordinates. */
export function squaredDistance(a: usize, b: usize, bytes: usize): f64 {
  let sum = f64x2.splat(0);
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    const gap = f64x2.sub(v128.load(a + at), v128.load(b + at));
    sum = f64x2.add(sum, f64x2.mul(gap, gap));
  }
  const last = at < bytes ? load<f64>(a + at) - load<f64>(b + at) : 0;
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1) + last * last;
}
