export function sumLanes(v: v128): f32 {
  return (
    f32x4.extract_lane(v, 0) +
    f32x4.extract_lane(v, 1) +
    (f32x4.extract_lane(v, 2) + f32x4.extract_lane(v, 3))
  );
}

export function square(values: v128, origin: v128): v128 {
  const offset = f32x4.sub(values, origin);
  return f32x4.mul(offset, offset);
}

/** A cap of 1 on whole-number codes makes a category equal or different, with no one-hot columns. */
export function cappedSquare(values: v128, origin: v128, cap: v128): v128 {
  return f32x4.pmin(square(values, origin), cap);
}

export function storeLine(at: usize, a: v128, b: v128, c: v128, d: v128): void {
  v128.store(at, a);
  v128.store(at, b, 16);
  v128.store(at, c, 32);
  v128.store(at, d, 48);
}
