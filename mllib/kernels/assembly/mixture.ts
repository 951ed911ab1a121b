// The E step of a Gaussian mixture, and the sums for its M step, in float64.
//
// Rows are handled in tiles of TILE, stored coordinate by coordinate, so that every instruction
// works on two rows. A component is its log weight and normaliser, its mean, and then the rows of
// the inverse of its covariance's Cholesky factor, up to the diagonal.

const TILE: i32 = 128;
const LINE: usize = TILE * 8;
/** Shares below e to this power count as 0, which keeps slow denormal numbers out of the sums. */
const NEGLIGIBLE: f64 = -300;
/** Adding this leaves a float64's nearest integer in its low bits. */
const ROUNDER: f64 = 6755399441055744;

function transpose(rows: usize, count: i32, width: i32, tile: usize): void {
  for (let i = 0; i < TILE; i++) {
    // A short tile repeats its last row, and those copies get no share.
    const row = rows + min(i, count - 1) * width * 8;
    for (let c = 0; c < width; c++) store<f64>(tile + c * LINE + i * 8, load<f64>(row + c * 8));
  }
}

function centre(tile: usize, width: i32, mean: usize, gaps: usize): void {
  for (let c = 0; c < width; c++) {
    const value = v128.load64_splat(mean + c * 8);
    for (let at = c * LINE, end = at + LINE; at < end; at += 64) {
      v128.store(gaps + at, f64x2.sub(v128.load(tile + at, 0), value), 0);
      v128.store(gaps + at, f64x2.sub(v128.load(tile + at, 16), value), 16);
      v128.store(gaps + at, f64x2.sub(v128.load(tile + at, 32), value), 32);
      v128.store(gaps + at, f64x2.sub(v128.load(tile + at, 48), value), 48);
    }
  }
}

/** Writes each row's weighted log density under one component, 8 rows in 4 registers at a time. */
function logDensities(gaps: usize, width: i32, component: usize, out: usize): void {
  const constant = v128.load64_splat(component);
  const half = f64x2.splat(0.5);
  for (let at: usize = 0; at < LINE; at += 64) {
    let q0 = f64x2.splat(0);
    let q1 = q0;
    let q2 = q0;
    let q3 = q0;
    let factor = component + 8 + width * 8;
    for (let last = gaps + at, end = last + width * LINE; last < end; last += LINE) {
      let w = v128.load64_splat(factor);
      let x = gaps + at;
      let z0 = f64x2.mul(w, v128.load(x, 0));
      let z1 = f64x2.mul(w, v128.load(x, 16));
      let z2 = f64x2.mul(w, v128.load(x, 32));
      let z3 = f64x2.mul(w, v128.load(x, 48));
      for (factor += 8; x < last; factor += 8) {
        x += LINE;
        w = v128.load64_splat(factor);
        z0 = f64x2.add(z0, f64x2.mul(w, v128.load(x, 0)));
        z1 = f64x2.add(z1, f64x2.mul(w, v128.load(x, 16)));
        z2 = f64x2.add(z2, f64x2.mul(w, v128.load(x, 32)));
        z3 = f64x2.add(z3, f64x2.mul(w, v128.load(x, 48)));
      }
      q0 = f64x2.add(q0, f64x2.mul(z0, z0));
      q1 = f64x2.add(q1, f64x2.mul(z1, z1));
      q2 = f64x2.add(q2, f64x2.mul(z2, z2));
      q3 = f64x2.add(q3, f64x2.mul(z3, z3));
    }
    // A distance that overflows stays the largest finite one, so that shares are never NaN.
    const most = f64x2.splat(f64.MAX_VALUE);
    v128.store(out + at, f64x2.sub(constant, f64x2.mul(half, f64x2.pmin(most, q0))), 0);
    v128.store(out + at, f64x2.sub(constant, f64x2.mul(half, f64x2.pmin(most, q1))), 16);
    v128.store(out + at, f64x2.sub(constant, f64x2.mul(half, f64x2.pmin(most, q2))), 32);
    v128.store(out + at, f64x2.sub(constant, f64x2.mul(half, f64x2.pmin(most, q3))), 48);
  }
}

function line(a: f64, b: f64, x: v128): v128 {
  return f64x2.add(f64x2.splat(a), f64x2.mul(f64x2.splat(b), x));
}

/** e^x for x <= 0, to within a few units in the last place: a Padé form around a power of two. */
function exp(x: v128): v128 {
  const clamped = f64x2.pmax(x, f64x2.splat(NEGLIGIBLE));
  const rounded = inline.always(line(ROUNDER, Math.LOG2E, clamped));
  const n = f64x2.sub(rounded, f64x2.splat(ROUNDER));
  // ln 2 in two parts, the first of which multiplies exactly.
  const coarse = f64x2.sub(clamped, f64x2.mul(n, f64x2.splat(0.693145751953125)));
  const r = f64x2.sub(coarse, f64x2.mul(n, f64x2.splat(1.4286068203094173e-6)));
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const even = f64x2.add(
    inline.always(line(665280, 75600, r2)),
    f64x2.mul(r4, f64x2.add(f64x2.splat(840), r2)),
  );
  const odd = f64x2.mul(
    r,
    f64x2.add(inline.always(line(332640, 10080, r2)), f64x2.mul(r4, f64x2.splat(42))),
  );
  const ratio = f64x2.div(f64x2.add(even, odd), f64x2.sub(even, odd));
  return v128.and(i64x2.add(ratio, i64x2.shl(rounded, 52)), f64x2.gt(x, f64x2.splat(NEGLIGIBLE)));
}

/** Turns log densities into shares that add up to 1, and returns the rows' log-likelihood. */
function normalise(shares: usize, k: i32, count: i32, peaks: usize, sums: usize): f64 {
  const end = shares + k * LINE;
  memory.copy(peaks, shares, LINE);
  memory.fill(sums, 0, LINE);
  for (let share = shares + LINE; share < end; share += LINE) {
    for (let at: usize = 0; at < LINE; at += 16) {
      v128.store(peaks + at, f64x2.pmax(v128.load(peaks + at), v128.load(share + at)));
    }
  }
  for (let share = shares; share < end; share += LINE) {
    for (let at: usize = 0; at < LINE; at += 16) {
      const value = inline.always(exp(f64x2.sub(v128.load(share + at), v128.load(peaks + at))));
      v128.store(share + at, value);
      v128.store(sums + at, f64x2.add(v128.load(sums + at), value));
    }
  }
  // Each sum lies between 1 and k, so 32 of them can share one logarithm.
  let total: f64 = 0;
  let product: f64 = 1;
  for (let i = 0; i < count; i++) {
    const sum = load<f64>(sums + i * 8);
    total += load<f64>(peaks + i * 8);
    product *= sum;
    store<f64>(sums + i * 8, 1 / sum);
    if ((i & 31) < 31 && i < count - 1) continue;
    total += Math.log(product);
    product = 1;
  }
  memory.fill(sums + count * 8, 0, (TILE - count) * 8);
  for (let share = shares; share < end; share += LINE) {
    for (let at: usize = 0; at < LINE; at += 16) {
      v128.store(share + at, f64x2.mul(v128.load(share + at), v128.load(sums + at)));
    }
  }
  return total;
}

function addLanes(total: usize, sum: v128): void {
  store<f64>(total, load<f64>(total) + f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1));
}

/**
 * Adds the share-weighted products of the lines of `gaps` to a square matrix of `size`, on and below
 * its diagonal, in blocks of 3 by 3.
 */
function addProducts(gaps: usize, size: i32, shares: usize, totals: usize): void {
  for (let i = 0; i < size; i += 3) {
    for (let j = 0; j <= i; j += 3) {
      let s00 = f64x2.splat(0);
      let s01 = s00;
      let s02 = s00;
      let s10 = s00;
      let s11 = s00;
      let s12 = s00;
      let s20 = s00;
      let s21 = s00;
      let s22 = s00;
      let a = gaps + i * LINE;
      let b = gaps + j * LINE;
      for (let at = shares; at < shares + LINE; at += 16, a += 16, b += 16) {
        const share = v128.load(at);
        const b0 = f64x2.mul(share, v128.load(b));
        const b1 = f64x2.mul(share, v128.load(b, LINE));
        const b2 = f64x2.mul(share, v128.load(b, 2 * LINE));
        let x = v128.load(a);
        s00 = f64x2.add(s00, f64x2.mul(x, b0));
        s01 = f64x2.add(s01, f64x2.mul(x, b1));
        s02 = f64x2.add(s02, f64x2.mul(x, b2));
        x = v128.load(a, LINE);
        s10 = f64x2.add(s10, f64x2.mul(x, b0));
        s11 = f64x2.add(s11, f64x2.mul(x, b1));
        s12 = f64x2.add(s12, f64x2.mul(x, b2));
        x = v128.load(a, 2 * LINE);
        s20 = f64x2.add(s20, f64x2.mul(x, b0));
        s21 = f64x2.add(s21, f64x2.mul(x, b1));
        s22 = f64x2.add(s22, f64x2.mul(x, b2));
      }
      const out = totals + (i * size + j) * 8;
      inline.always(addLanes(out, s00));
      inline.always(addLanes(out + 8, s01));
      inline.always(addLanes(out + 16, s02));
      inline.always(addLanes(out + size * 8, s10));
      inline.always(addLanes(out + size * 8 + 8, s11));
      inline.always(addLanes(out + size * 8 + 16, s12));
      inline.always(addLanes(out + size * 16, s20));
      inline.always(addLanes(out + size * 16 + 8, s21));
      inline.always(addLanes(out + size * 16 + 16, s22));
    }
  }
}

/** The bytes of scratch memory that `expect` needs. */
export function scratchSize(k: i32, size: i32): f64 {
  return f64(k + 2 * size + 2) * f64(LINE);
}

/**
 * Returns the rows' log-likelihood. Unless it is 0, `posteriors` gets each row's k shares, and
 * `totals` gains for each component the products of (x - mean, 1, 0...), which has `size` entries:
 * a multiple of 3.
 */
export function expect(
  rows: usize,
  count: i32,
  width: i32,
  components: usize,
  k: i32,
  size: i32,
  scratch: usize,
  posteriors: usize,
  totals: usize,
): f64 {
  const stride = (1 + width + ((width * (width + 1)) >> 1)) * 8;
  const tile = scratch;
  const gaps = tile + size * LINE;
  const peaks = gaps + size * LINE;
  const shares = peaks + 2 * LINE;
  memory.fill(gaps, 0, size * LINE);
  for (let i = 0; i < TILE; i++) store<f64>(gaps + width * LINE + i * 8, 1);

  let logLikelihood: f64 = 0;
  for (let first = 0; first < count; first += TILE) {
    const live = min(TILE, count - first);
    transpose(rows + first * width * 8, live, width, tile);
    for (let j = 0; j < k; j++) {
      centre(tile, width, components + j * stride + 8, gaps);
      logDensities(gaps, width, components + j * stride, shares + j * LINE);
    }
    logLikelihood += normalise(shares, k, live, peaks, peaks + LINE);
    for (let j = 0; totals && j < k; j++) {
      centre(tile, width, components + j * stride + 8, gaps);
      addProducts(gaps, size, shares + j * LINE, totals + j * size * size * 8);
    }
    for (let i = 0; posteriors && i < live; i++) {
      const out = posteriors + (first + i) * k * 8;
      for (let j = 0; j < k; j++) store<f64>(out + j * 8, load<f64>(shares + j * LINE + i * 8));
    }
  }
  return logLikelihood;
}
