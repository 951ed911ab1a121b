// The Cholesky factor of a symmetric matrix, and the diagonal of its inverse. A matrix is its lower
// triangle of f64, row after row. The wrapper is ../cholesky.ts.

function rowAt(matrix: usize, row: i32): usize {
  return matrix + <usize>row * (row + 1) * 4;
}

/** Ends a dot product whose first `done` bytes lie in four running sums, as linalg/dot.ts does. */
function finish(low: v128, high: v128, a: usize, b: usize, done: usize, bytes: usize): f64 {
  let first = f64x2.extract_lane(low, 0);
  for (let at = done; at < bytes; at += 8) first += load<f64>(a + at) * load<f64>(b + at);
  const upper = f64x2.extract_lane(high, 0) + f64x2.extract_lane(high, 1);
  return first + f64x2.extract_lane(low, 1) + upper;
}

function dot(a: usize, b: usize, bytes: usize): f64 {
  let low = f64x2.splat(0);
  let high = low;
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    low = f64x2.add(low, f64x2.mul(v128.load(a + at), v128.load(b + at)));
    high = f64x2.add(high, f64x2.mul(v128.load(a + at, 16), v128.load(b + at, 16)));
  }
  return finish(low, high, a, b, at, bytes);
}

/** Sets one entry of a row, from its dot product with the row `pivot` whose diagonal is at `bytes`. */
function eliminate(row: usize, pivot: usize, bytes: usize, product: f64): void {
  store<f64>(row + bytes, (load<f64>(row + bytes) - product) / load<f64>(pivot + bytes));
}

/** Replaces a matrix by the factor of it plus `damping` on its diagonal, a column at a time. */
export function factor(matrix: usize, size: i32, damping: usize): void {
  for (let j = 0; j < size; j++) {
    const pivot = rowAt(matrix, j);
    const bytes: usize = j * 8;
    const rest = max<f64>(0, load<f64>(pivot + bytes) - dot(pivot, pivot, bytes));
    store<f64>(pivot + bytes, sqrt(rest + load<f64>(damping + bytes)));
    let i = j + 1;
    // Three rows share the pivot's loads, and their sums need not wait for each other.
    for (; i + 3 <= size; i += 3) {
      const a = inline.always(rowAt(matrix, i));
      const b = a + (i + 1) * 8;
      const c = b + (i + 2) * 8;
      let a0 = f64x2.splat(0);
      let a1 = a0;
      let b0 = a0;
      let b1 = a0;
      let c0 = a0;
      let c1 = a0;
      let at: usize = 0;
      for (; at + 32 <= bytes; at += 32) {
        const low = v128.load(pivot + at);
        const high = v128.load(pivot + at, 16);
        a0 = f64x2.add(a0, f64x2.mul(v128.load(a + at), low));
        a1 = f64x2.add(a1, f64x2.mul(v128.load(a + at, 16), high));
        b0 = f64x2.add(b0, f64x2.mul(v128.load(b + at), low));
        b1 = f64x2.add(b1, f64x2.mul(v128.load(b + at, 16), high));
        c0 = f64x2.add(c0, f64x2.mul(v128.load(c + at), low));
        c1 = f64x2.add(c1, f64x2.mul(v128.load(c + at, 16), high));
      }
      eliminate(a, pivot, bytes, inline.always(finish(a0, a1, a, pivot, at, bytes)));
      eliminate(b, pivot, bytes, inline.always(finish(b0, b1, b, pivot, at, bytes)));
      eliminate(c, pivot, bytes, inline.always(finish(c0, c1, c, pivot, at, bytes)));
    }
    for (; i < size; i++) {
      const row = rowAt(matrix, i);
      eliminate(row, pivot, bytes, dot(row, pivot, bytes));
    }
  }
}

/** Divides two columns' new entries by the diagonal, stores them, and adds their squares to `out`. */
function settle(sums: v128, diagonal: v128, entries: usize, out: usize): void {
  const values = f64x2.div(f64x2.sub(v128.load(entries), sums), diagonal);
  v128.store(entries, values);
  v128.store(out, f64x2.add(v128.load(out), f64x2.mul(values, values)));
}

/**
 * Writes the squared length of each column of the factor's inverse to `out`, which has room for a
 * multiple of 8. Eight columns are solved side by side in `scratch`, of 64 bytes a row.
 */
export function inverseDiagonal(lower: usize, size: i32, scratch: usize, out: usize): void {
  for (let first = 0; first < size; first += 8) {
    const squares = out + first * 8;
    memory.fill(squares, 0, 64);
    memory.fill(scratch, 0, (size - first) * 64);
    for (let i = first; i < size; i++) {
      const entries = scratch + (i - first) * 64;
      if (i < first + 8) store<f64>(entries + (i - first) * 8, 1);
      let a = f64x2.splat(0);
      let b = a;
      let c = a;
      let d = a;
      let from = inline.always(rowAt(lower, i)) + first * 8;
      for (let at = scratch; at < entries; at += 64, from += 8) {
        const value = v128.load64_splat(from);
        a = f64x2.add(a, f64x2.mul(value, v128.load(at)));
        b = f64x2.add(b, f64x2.mul(value, v128.load(at, 16)));
        c = f64x2.add(c, f64x2.mul(value, v128.load(at, 32)));
        d = f64x2.add(d, f64x2.mul(value, v128.load(at, 48)));
      }
      const diagonal = v128.load64_splat(from);
      inline.always(settle(a, diagonal, entries, squares));
      inline.always(settle(b, diagonal, entries + 16, squares + 16));
      inline.always(settle(c, diagonal, entries + 32, squares + 32));
      inline.always(settle(d, diagonal, entries + 48, squares + 48));
    }
  }
}
