// Gaussian-process regression on one small neighbourhood, and the gradient of its error.
//
// The points are `known` rows and then queries, `points` in all. Every matrix is f32 with rows
// `stride` long, a multiple of 16. `columns` has a row for each feature. The others have a row for
// each known point, filled from the diagonal's group of 16 onwards. In `matrix`, the centred labels
// follow the points as further columns, so that factorising solves for them too. The wrapper is
// ../kriging.ts.
import { square, storeLine, sumLanes } from './shared/offsets';

/** e^-x for x >= 0, to the precision of f32. */
function expNegative(x: v128): v128 {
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

/** The first column that either term weighs. The term over time weighs only the last few. */
function firstWeighted(weights: usize, weights2: usize, width: i32): i32 {
  let at = 0;
  while (at < width && (load<i32>(weights + at * 4) | load<i32>(weights2 + at * 4)) === 0) at++;
  return at;
}

function weigh(total: v128, squares: v128, weight: v128): v128 {
  return f32x4.add(total, f32x4.mul(squares, weight));
}

/** Writes the squared distances between the points under two sets of weights, which share the work. */
export function squaredDistances(
  columns: usize,
  width: i32,
  known: i32,
  points: i32,
  stride: i32,
  caps: usize,
  weights: usize,
  out: usize,
  weights2: usize,
  out2: usize,
): void {
  const from = firstWeighted(weights, weights2, width);
  for (let row = 0; row < known; row++) {
    for (let first = row & ~15; first < points; first += 16) {
      let a = f32x4.splat(0);
      let b = a;
      let c = a;
      let d = a;
      let e = a;
      let f = a;
      let g = a;
      let h = a;
      for (let column = from; column < width; column++) {
        if ((load<i32>(weights + column * 4) | load<i32>(weights2 + column * 4)) === 0) continue;
        const at = columns + (column * stride + first) * 4;
        const origin = v128.load32_splat(columns + (column * stride + row) * 4);
        let w = square(v128.load(at), origin);
        let x = square(v128.load(at, 16), origin);
        let y = square(v128.load(at, 32), origin);
        let z = square(v128.load(at, 48), origin);
        if (load<f32>(caps + column * 4) !== f32.POSITIVE_INFINITY) {
          const cap = v128.load32_splat(caps + column * 4);
          w = f32x4.pmin(w, cap);
          x = f32x4.pmin(x, cap);
          y = f32x4.pmin(y, cap);
          z = f32x4.pmin(z, cap);
        }
        const weight = v128.load32_splat(weights + column * 4);
        const weight2 = v128.load32_splat(weights2 + column * 4);
        a = weigh(a, w, weight);
        b = weigh(b, x, weight);
        c = weigh(c, y, weight);
        d = weigh(d, z, weight);
        e = weigh(e, w, weight2);
        f = weigh(f, x, weight2);
        g = weigh(g, y, weight2);
        h = weigh(h, z, weight2);
      }
      storeLine(out + (row * stride + first) * 4, a, b, c, d);
      storeLine(out2 + (row * stride + first) * 4, e, f, g, h);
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
      let value = f32x4.mul(expNegative(distance), f32x4.splat(amplitude));
      let slope = f32x4.neg(value);
      if (rough) slope = f32x4.div(slope, f32x4.add(distance, f32x4.splat(1e-9)));
      else value = f32x4.add(value, f32x4.mul(value, distance));
      v128.store(values + at, value);
      v128.store(slopes + at, slope);
      addTo(matrix + at, value);
    }
  }
}

/**
 * Replaces the matrix plus `noise` on its diagonal by its upper Cholesky factor. In exact
 * arithmetic no squared pivot is below `noise`, so one that rounding made smaller is raised to it.
 */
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
      storeLine(line + first, a, b, c, d);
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
 * Adds to `matrixGradient` the derivative of half the queries' squared error by each covariance, for the
 * label in column `label`. `errors` comes in as minus the queries' centred labels, at the queries'
 * positions and zero elsewhere. `solution` is scratch.
 */
export function addMatrixGradient(
  matrix: usize,
  known: i32,
  points: i32,
  stride: i32,
  label: i32,
  errors: usize,
  solution: usize,
  matrixGradient: usize,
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
      addTo(matrixGradient + row * bytes + at, f32x4.add(forward, backward));
    }
  }
}

/** Counts each pair of points once in `matrixGradient`, and returns the derivative by the noise. */
export function foldMatrixGradient(matrixGradient: usize, known: i32, stride: i32): f32 {
  let total: f32 = 0;
  for (let row = 0; row < known; row++) {
    const line = matrixGradient + row * stride * 4;
    for (let i = row & ~3; i < row; i++) store<f32>(line + i * 4, 0);
    const half = load<f32>(line + row * 4) / 2;
    store<f32>(line + row * 4, half);
    total += half;
  }
  return total;
}

/** The derivative by the logarithm of the amplitude of the term with these `values`. */
export function amplitudeGradient(
  known: i32,
  points: i32,
  stride: i32,
  values: usize,
  matrixGradient: usize,
): f32 {
  let total: f32 = 0;
  for (let row = 0; row < known; row++) {
    const line: usize = row * stride * 4;
    total += dot(matrixGradient + line, values + line, row, points);
  }
  return total;
}

function chainRule(matrixGradient: usize, slopes: usize, at: usize): v128 {
  return f32x4.mul(v128.load(matrixGradient + at), v128.load(slopes + at));
}

function sumOfTwo(x: v128, a: v128, y: v128, b: v128): v128 {
  return f32x4.add(f32x4.mul(x, a), f32x4.mul(y, b));
}

/**
 * Writes four partial sums for each column, for two terms at once. Their total times the column's
 * weight is the derivative by the logarithm of the column's scale.
 */
export function scaleGradients(
  columns: usize,
  width: i32,
  known: i32,
  points: i32,
  stride: i32,
  caps: usize,
  matrixGradient: usize,
  weights: usize,
  slopes: usize,
  out: usize,
  weights2: usize,
  slopes2: usize,
  out2: usize,
): void {
  memory.fill(out, 0, width * 16);
  memory.fill(out2, 0, width * 16);
  const from = firstWeighted(weights, weights2, width);
  for (let row = 0; row < known; row++) {
    for (let first = row & ~15; first < points; first += 16) {
      const line: usize = (row * stride + first) * 4;
      const a = chainRule(matrixGradient, slopes, line);
      const b = chainRule(matrixGradient, slopes, line + 16);
      const c = chainRule(matrixGradient, slopes, line + 32);
      const d = chainRule(matrixGradient, slopes, line + 48);
      const e = chainRule(matrixGradient, slopes2, line);
      const f = chainRule(matrixGradient, slopes2, line + 16);
      const g = chainRule(matrixGradient, slopes2, line + 32);
      const h = chainRule(matrixGradient, slopes2, line + 48);
      for (let column = from; column < width; column++) {
        if ((load<i32>(weights + column * 4) | load<i32>(weights2 + column * 4)) === 0) continue;
        const at = columns + (column * stride + first) * 4;
        const origin = v128.load32_splat(columns + (column * stride + row) * 4);
        let w = square(v128.load(at), origin);
        let x = square(v128.load(at, 16), origin);
        let y = square(v128.load(at, 32), origin);
        let z = square(v128.load(at, 48), origin);
        if (load<f32>(caps + column * 4) !== f32.POSITIVE_INFINITY) {
          const cap = v128.load32_splat(caps + column * 4);
          w = f32x4.pmin(w, cap);
          x = f32x4.pmin(x, cap);
          y = f32x4.pmin(y, cap);
          z = f32x4.pmin(z, cap);
        }
        addTo(out + column * 16, f32x4.add(sumOfTwo(w, a, x, b), sumOfTwo(y, c, z, d)));
        addTo(out2 + column * 16, f32x4.add(sumOfTwo(w, e, x, f), sumOfTwo(y, g, z, h)));
      }
    }
  }
}
