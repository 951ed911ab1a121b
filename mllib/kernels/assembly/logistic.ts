// The loss and gradient of logistic regression on a tile of f64 rows. The wrapper is ../logistic.ts.

/** Squares every value in place. */
export function square(tile: usize, bytes: usize): void {
  for (let at = tile; at < tile + bytes; at += 16) {
    v128.store(at, f64x2.mul(v128.load(at), v128.load(at)));
  }
}

/**
 * Writes each row's dot product with `weights`, plus the intercept that follows them. Unless `origin`
 * is 0, it first subtracts that from the row in place, so that a large mean costs no digits.
 */
export function multiply(
  tile: usize,
  rows: i32,
  bytes: usize,
  origin: usize,
  weights: usize,
  out: usize,
): void {
  for (let i = 0, row = tile; i < rows; i++, row += bytes) {
    let low = f64x2.splat(0);
    let high = low;
    let at: usize = 0;
    for (; at + 64 <= bytes; at += 64) {
      const own = row + at;
      let a = v128.load(own);
      let b = v128.load(own, 16);
      let c = v128.load(own, 32);
      let d = v128.load(own, 48);
      if (origin) {
        a = f64x2.sub(a, v128.load(origin + at));
        b = f64x2.sub(b, v128.load(origin + at, 16));
        c = f64x2.sub(c, v128.load(origin + at, 32));
        d = f64x2.sub(d, v128.load(origin + at, 48));
        v128.store(own, a);
        v128.store(own, b, 16);
        v128.store(own, c, 32);
        v128.store(own, d, 48);
      }
      low = f64x2.add(low, f64x2.mul(a, v128.load(weights + at)));
      high = f64x2.add(high, f64x2.mul(b, v128.load(weights + at, 16)));
      low = f64x2.add(low, f64x2.mul(c, v128.load(weights + at, 32)));
      high = f64x2.add(high, f64x2.mul(d, v128.load(weights + at, 48)));
    }
    low = f64x2.add(low, high);
    let sum = load<f64>(weights + bytes) + f64x2.extract_lane(low, 0) + f64x2.extract_lane(low, 1);
    for (; at < bytes; at += 8) {
      if (origin) store<f64>(row + at, load<f64>(row + at) - load<f64>(origin + at));
      sum += load<f64>(row + at) * load<f64>(weights + at);
    }
    store<f64>(out + i * 8, sum);
  }
}

/** Adds each row times its factor to `sums`, and the factors themselves to the value after those. */
export function addRows(tile: usize, rows: i32, bytes: usize, factors: usize, sums: usize): void {
  const end = factors + rows * 8;
  let at: usize = 0;
  for (; at + 64 <= bytes; at += 64) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let factor = factors, row = tile + at; factor < end; factor += 8, row += bytes) {
      const times = v128.load64_splat(factor);
      a = f64x2.add(a, f64x2.mul(times, v128.load(row)));
      b = f64x2.add(b, f64x2.mul(times, v128.load(row, 16)));
      c = f64x2.add(c, f64x2.mul(times, v128.load(row, 32)));
      d = f64x2.add(d, f64x2.mul(times, v128.load(row, 48)));
    }
    v128.store(sums + at, f64x2.add(v128.load(sums + at), a));
    v128.store(sums + at, f64x2.add(v128.load(sums + at, 16), b), 16);
    v128.store(sums + at, f64x2.add(v128.load(sums + at, 32), c), 32);
    v128.store(sums + at, f64x2.add(v128.load(sums + at, 48), d), 48);
  }
  for (; at <= bytes; at += 8) {
    let sum: f64 = 0;
    for (let factor = factors, row = tile + at; factor < end; factor += 8, row += bytes) {
      sum += load<f64>(factor) * (at < bytes ? load<f64>(row) : 1);
    }
    store<f64>(sums + at, load<f64>(sums + at) + sum);
  }
}

/**
 * Replaces each margin by the derivative of its row's weighted loss, and returns the sum of the
 * losses. The margins of one class lie together, `stride` bytes after those of the class before.
 * A single margin is the log odds of the second of two classes.
 */
export function differentiate(
  margins: usize,
  count: i32,
  stride: usize,
  rows: i32,
  labels: usize,
  weights: usize,
): f64 {
  let loss: f64 = 0;
  // Logarithms are slow, so rows of equal weight share one: that of the product of their totals.
  let totals: f64 = 1;
  let shared: f64 = 0;
  for (let row = 0; row < rows; row++) {
    const first = margins + row * 8;
    const label = load<u8>(labels + row);
    const weight = load<f64>(weights + row * 8);
    if (weight !== shared || totals > 1e300) {
      loss += shared * Math.log(totals);
      totals = 1;
      shared = weight;
    }
    if (count === 1) {
      const sign = 1 - 2 * <f64>label;
      const against = sign * load<f64>(first);
      const odds = Math.exp(-abs(against));
      loss += weight * max(against, 0);
      totals *= 1 + odds;
      store<f64>(first, (weight * sign * select<f64>(1, odds, against > 0)) / (1 + odds));
      continue;
    }
    const end = first + count * stride;
    const own = first + label * stride;
    let largest = load<f64>(own);
    for (let at = first; at < end; at += stride) largest = max(largest, load<f64>(at));
    const gap = largest - load<f64>(own);
    let total: f64 = 0;
    for (let at = first; at < end; at += stride) {
      store<f64>(at, Math.exp(load<f64>(at) - largest));
      total += load<f64>(at);
    }
    loss += weight * gap;
    totals *= total;
    const scale = weight / total;
    for (let at = first; at < end; at += stride) store<f64>(at, load<f64>(at) * scale);
    store<f64>(own, load<f64>(own) - weight);
  }
  return loss + shared * Math.log(totals);
}
