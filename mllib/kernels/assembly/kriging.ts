// Gaussian-process regression on one small neighbourhood, and the gradient of its error.
//
// The points are `known` rows and then queries, `points` in all. Every matrix is f32 with rows
// `stride` long, a multiple of 16. `columns` has a row for each feature. The others have a row for
// each known point, filled from the diagonal's group of 16 onwards. In `matrix`, the centred labels
// follow the points as further columns, so that factorising solves for them too.
import { cappedSquare, sumLanes } from './shared/offsets';

/** e^-x for x >= 0, to the precision of f32. */
function decay(x: v128): v128 {
  const halvings = f32x4.pmin(f32x4.mul(x, f32x4.splat(<f32>Math.LOG2E)), f32x4.splat(40));
  // Adding 2^23 rounds to a whole number, and leaves that number in the low bits.
  const rounded = f32x4.add(halvings, f32x4.splat(8388608));
  const whole = f32x4.sub(rounded, f32x4.splat(8388608));
  const rest = f32x4.mul(f32x4.sub(whole, halvings), f32x4.splat(<f32>Math.LN2));
  let sum = f32x4.add(f32x4.splat(1.0 / 120), f32x4.mul(rest, f32x4.splat(1.0 / 720)));
  sum = f32x4.add(f32x4.splat(1.0 / 24), f32x4.mul(rest, sum));
  sum = f32x4.add(f32x4.splat(1.0 / 6), f32x4.mul(rest, sum));
  sum = f32x4.add(f32x4.splat(0.5), f32x4.mul(rest, sum));
  sum = f32x4.add(f32x4.splat(1), f32x4.mul(rest, sum));
  sum = f32x4.add(f32x4.splat(1), f32x4.mul(rest, sum));
  return i32x4.sub(sum, i32x4.shl(rounded, 23));
}

function addTo(at: usize, value: v128): void {
  v128.store(at, f32x4.add(v128.load(at), value));
}

/** Writes the weighted squared distances between the points. */
export function measure(
  columns: usize,
  width: i32,
  known: i32,
  points: i32,
  stride: i32,
  weights: usize,
  caps: usize,
  out: usize,
): void {
  for (let row = 0; row < known; row++) {
    for (let first = row & ~15; first < points; first += 16) {
      let a = f32x4.splat(0);
      let b = a;
      let c = a;
      let d = a;
      for (let column = 0; column < width; column++) {
        if (load<f32>(weights + column * 4) === 0) continue;
        const at = columns + (column * stride + first) * 4;
        const origin = v128.load32_splat(columns + (column * stride + row) * 4);
        const weight = v128.load32_splat(weights + column * 4);
        const cap = v128.load32_splat(caps + column * 4);
        a = f32x4.add(a, f32x4.mul(cappedSquare(v128.load(at), origin, cap), weight));
        b = f32x4.add(b, f32x4.mul(cappedSquare(v128.load(at, 16), origin, cap), weight));
        c = f32x4.add(c, f32x4.mul(cappedSquare(v128.load(at, 32), origin, cap), weight));
        d = f32x4.add(d, f32x4.mul(cappedSquare(v128.load(at, 48), origin, cap), weight));
      }
      const to = out + (row * stride + first) * 4;
      v128.store(to, a);
      v128.store(to, b, 16);
      v128.store(to, c, 32);
      v128.store(to, d, 48);
    }
  }
}

/**
 * Turns the squared distances r² in `values` into covariances, and adds them to `matrix`: e^-r if
 * `rough`, else (1 + r) e^-r, times the amplitude. `slopes` gets twice their derivative by r².
 */
export function addCovariance(
  values: usize,
  slopes: usize,
  known: i32,
  points: i32,
  stride: i32,
  amplitude: f32,
  rough: bool,
  matrix: usize,
): void {
  for (let row = 0; row < known; row++) {
    const end: usize = (row * stride + points) * 4;
    for (let at: usize = (row * stride + (row & ~3)) * 4; at < end; at += 16) {
      const distance = f32x4.sqrt(v128.load(values + at));
      let value = f32x4.mul(decay(distance), f32x4.splat(amplitude));
      let slope = f32x4.neg(value);
      if (rough) slope = f32x4.div(slope, f32x4.add(distance, f32x4.splat(1e-9)));
      else value = f32x4.add(value, f32x4.mul(value, distance));
      v128.store(values + at, value);
      v128.store(slopes + at, slope);
      addTo(matrix + at, value);
    }
  }
}

/** Cholesky in place, as the upper factor. No pivot is truly below `noise`, whatever rounding says. */
export function factorize(matrix: usize, known: i32, stride: i32, noise: f32): void {
  const bytes: usize = stride * 4;
  for (let row = 0; row < known; row++) {
    const line = matrix + row * bytes;
    const diagonal: usize = row * 4;
    const start = diagonal & ~63;
    for (let first = start; first < bytes; first += 64) {
      let a = v128.load(line + first);
      let b = v128.load(line + first, 16);
      let c = v128.load(line + first, 32);
      let d = v128.load(line + first, 48);
      for (let above = matrix; above < line; above += bytes) {
        const factor = v128.load32_splat(above + diagonal);
        a = f32x4.sub(a, f32x4.mul(factor, v128.load(above + first)));
        b = f32x4.sub(b, f32x4.mul(factor, v128.load(above + first, 16)));
        c = f32x4.sub(c, f32x4.mul(factor, v128.load(above + first, 32)));
        d = f32x4.sub(d, f32x4.mul(factor, v128.load(above + first, 48)));
      }
      v128.store(line + first, a);
      v128.store(line + first, b, 16);
      v128.store(line + first, c, 32);
      v128.store(line + first, d, 48);
    }
    const pivot = sqrt<f32>(max<f32>(load<f32>(line + diagonal), 0) + noise);
    const inverse = f32x4.splat(1 / pivot);
    for (let at = line + start; at < line + bytes; at += 16) {
      v128.store(at, f32x4.mul(v128.load(at), inverse));
    }
    for (let at = start; at < diagonal; at += 4) store<f32>(line + at, 0);
    store<f32>(line + diagonal, pivot);
  }
}

function dot(left: usize, right: usize, from: i32, to: i32): f32 {
  let total = f32x4.splat(0);
  for (let i = from & ~3; i < to; i += 4) {
    total = f32x4.add(total, f32x4.mul(v128.load(left + i * 4), v128.load(right + i * 4)));
  }
  return sumLanes(total);
}

/**
 * Adds to `pulls` the derivative of half the queries' squared error by each covariance, for the
 * label in column `label`. `errors` comes in as minus the queries' centred labels, at the queries'
 * positions and zero elsewhere. `solution` is scratch.
 */
export function addPulls(
  matrix: usize,
  known: i32,
  points: i32,
  stride: i32,
  label: i32,
  errors: usize,
  solution: usize,
  pulls: usize,
): void {
  const bytes: usize = stride * 4;
  for (let row = 0; row < known; row++) {
    const line = matrix + row * bytes;
    const whitened = load<f32>(line + label * 4);
    for (let at: usize = known * 4; at < <usize>(points * 4); at += 4) {
      store<f32>(errors + at, load<f32>(errors + at) + whitened * load<f32>(line + at));
    }
  }
  // Two back substitutions: the labels' weights, and how the errors flow back to the known rows.
  memory.fill(solution, 0, bytes);
  for (let row = known - 1; row >= 0; row--) {
    const line = matrix + row * bytes;
    const pivot = load<f32>(line + row * 4);
    const rest = load<f32>(line + label * 4) - dot(line, solution, row, known);
    store<f32>(solution + row * 4, rest / pivot);
    store<f32>(errors + row * 4, -dot(line, errors, row, points) / pivot);
  }
  for (let row = 0; row < known; row++) {
    const weight = v128.load32_splat(solution + row * 4);
    const error = v128.load32_splat(errors + row * 4);
    for (let at: usize = (row & ~3) * 4; at < <usize>(points * 4); at += 16) {
      const forward = f32x4.mul(weight, v128.load(errors + at));
      const backward = f32x4.mul(error, v128.load(solution + at));
      addTo(pulls + row * bytes + at, f32x4.add(forward, backward));
    }
  }
}

/** Counts each pair of points once in `pulls`, and returns the derivative by the noise. */
export function foldPulls(pulls: usize, known: i32, stride: i32): f32 {
  let total: f32 = 0;
  for (let row = 0; row < known; row++) {
    const line = pulls + row * stride * 4;
    for (let i = row & ~3; i < row; i++) store<f32>(line + i * 4, 0);
    const half = load<f32>(line + row * 4) / 2;
    store<f32>(line + row * 4, half);
    total += half;
  }
  return total;
}

/**
 * Returns the derivative by the logarithm of one covariance's amplitude. `out` gets four partial
 * sums for each column: times the column's weight, the derivative by the logarithm of its scale.
 */
export function differentiate(
  columns: usize,
  width: i32,
  known: i32,
  points: i32,
  stride: i32,
  weights: usize,
  caps: usize,
  values: usize,
  slopes: usize,
  pulls: usize,
  out: usize,
): f32 {
  memory.fill(out, 0, width * 16);
  let byAmplitude: f32 = 0;
  for (let row = 0; row < known; row++) {
    const line: usize = row * stride * 4;
    byAmplitude += dot(pulls + line, values + line, row, points);
    for (let first = row & ~15; first < points; first += 16) {
      const pull = pulls + line + first * 4;
      const slope = slopes + line + first * 4;
      const a = f32x4.mul(v128.load(pull), v128.load(slope));
      const b = f32x4.mul(v128.load(pull, 16), v128.load(slope, 16));
      const c = f32x4.mul(v128.load(pull, 32), v128.load(slope, 32));
      const d = f32x4.mul(v128.load(pull, 48), v128.load(slope, 48));
      for (let column = 0; column < width; column++) {
        if (load<f32>(weights + column * 4) === 0) continue;
        const at = columns + (column * stride + first) * 4;
        const origin = v128.load32_splat(columns + (column * stride + row) * 4);
        const cap = v128.load32_splat(caps + column * 4);
        const low = f32x4.add(
          f32x4.mul(cappedSquare(v128.load(at), origin, cap), a),
          f32x4.mul(cappedSquare(v128.load(at, 16), origin, cap), b),
        );
        const high = f32x4.add(
          f32x4.mul(cappedSquare(v128.load(at, 32), origin, cap), c),
          f32x4.mul(cappedSquare(v128.load(at, 48), origin, cap), d),
        );
        addTo(out + column * 16, f32x4.add(low, high));
      }
    }
  }
  return byAmplitude;
}
