// Selects rows by a comparison, without a branch on the values: it would be mispredicted.

/**
 * Sets a bit in `passed` for each double that lies from `low` to `high` and is not `except`, or is
 * NaN and `orMissing` is set. Unless `isFirst`, only bits that are already set stay so.
 */
export function compare(
  values: usize,
  count: u32,
  low: f64,
  high: f64,
  except: f64,
  orMissing: bool,
  isFirst: bool,
  passed: usize,
): void {
  const lows = f64x2.splat(low);
  const highs = f64x2.splat(high);
  const excepted = f64x2.splat(except);
  const missing = i64x2.splat(orMissing ? -1 : 0);
  for (let byte: u32 = 0, at = values; byte << 3 < count; byte++) {
    let bits = 0;
    for (let shift = 0; shift < 8; shift += 2, at += 16) {
      const pair = v128.load(at);
      const inside = v128.and(
        v128.and(f64x2.ge(pair, lows), f64x2.le(pair, highs)),
        f64x2.ne(pair, excepted),
      );
      bits |= i64x2.bitmask(v128.or(inside, v128.and(f64x2.ne(pair, pair), missing))) << shift;
    }
    store<u8>(passed + byte, isFirst ? bits : bits & load<u8>(passed + byte));
  }
}

/** Lists the set bits among the first `count`, and returns how many they are. */
export function listBits(passed: usize, count: u32, rows: usize): i32 {
  let to = rows;
  for (let first: u32 = 0; first < count; first += 64) {
    let bits = load<u64>(passed + (first >> 3));
    if (count - first < 64) bits &= ((<u64>1) << (count - first)) - 1;
    for (; bits !== 0; bits &= bits - 1, to += 4) store<u32>(to, first + <u32>ctz(bits));
  }
  return (to - rows) >> 2;
}
