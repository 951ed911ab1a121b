// The centred Gram matrix of f64 rows, accumulated one tile of rows at a time. A tile's rows are
// `stride` wide, a multiple of 4, and its padding is zero. The wrapper is ../gram.ts.

/** Copies `width` columns of each row into the tile, and subtracts `origin` to preserve digits. */
export function pack(
  source: usize,
  width: i32,
  rows: i32,
  origin: usize,
  tile: usize,
  stride: i32,
): void {
  const bytes: usize = width * 8;
  for (let row = 0; row < rows; row++) {
    const from = source + row * bytes;
    const to = tile + row * stride * 8;
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) {
      v128.store(to + at, f64x2.sub(v128.load(from + at), v128.load(origin + at)));
    }
    if (at < bytes) store<f64>(to + at, load<f64>(from + at) - load<f64>(origin + at));
  }
}

/**
 * Centres the tile and moves the mean of the `seen` earlier rows. One more row is written, whose
 * products are the correction for the distance between the two means (Chan, Golub and LeVeque).
 */
export function centre(tile: usize, stride: i32, rows: i32, mean: usize, seen: f64): void {
  const bytes: usize = stride * 8;
  const count = <f64>rows;
  const share = f64x2.splat(count / (seen + count));
  const root = f64x2.splat(sqrt((seen * count) / (seen + count)));
  for (let column: usize = 0; column < bytes; column += 32) {
    const end = tile + column + rows * bytes;
    let low = f64x2.splat(0);
    let high = low;
    for (let at = tile + column; at < end; at += bytes) {
      low = f64x2.add(low, v128.load(at));
      high = f64x2.add(high, v128.load(at, 16));
    }
    low = f64x2.div(low, f64x2.splat(count));
    high = f64x2.div(high, f64x2.splat(count));
    for (let at = tile + column; at < end; at += bytes) {
      v128.store(at, f64x2.sub(v128.load(at), low));
      v128.store(at, f64x2.sub(v128.load(at, 16), high), 16);
    }
    moveMean(mean + column, low, share, root, end);
    moveMean(mean + column + 16, high, share, root, end + 16);
  }
}

function moveMean(mean: usize, tileMean: v128, share: v128, root: v128, correction: usize): void {
  const gap = f64x2.sub(tileMean, v128.load(mean));
  v128.store(correction, f64x2.mul(gap, root));
  v128.store(mean, f64x2.add(v128.load(mean), f64x2.mul(gap, share)));
}

function addTo(at: usize, low: v128, high: v128): void {
  v128.store(at, f64x2.add(v128.load(at), low));
  v128.store(at, f64x2.add(v128.load(at, 16), high), 16);
}

/** Adds the tile's products to the lower triangle of `sums`, in 4 × 4 blocks held in registers. */
export function addProducts(tile: usize, stride: i32, rows: i32, sums: usize): void {
  const bytes: usize = stride * 8;
  const end = tile + rows * bytes;
  for (let i: usize = 0; i < bytes; i += 32) {
    for (let j: usize = 0; j <= i; j += 32) {
      let a0 = f64x2.splat(0);
      let a1 = a0;
      let b0 = a0;
      let b1 = a0;
      let c0 = a0;
      let c1 = a0;
      let d0 = a0;
      let d1 = a0;
      for (let row = tile; row < end; row += bytes) {
        const low = v128.load(row + j);
        const high = v128.load(row + j, 16);
        let value = v128.load64_splat(row + i);
        a0 = f64x2.add(a0, f64x2.mul(value, low));
        a1 = f64x2.add(a1, f64x2.mul(value, high));
        value = v128.load64_splat(row + i, 8);
        b0 = f64x2.add(b0, f64x2.mul(value, low));
        b1 = f64x2.add(b1, f64x2.mul(value, high));
        value = v128.load64_splat(row + i, 16);
        c0 = f64x2.add(c0, f64x2.mul(value, low));
        c1 = f64x2.add(c1, f64x2.mul(value, high));
        value = v128.load64_splat(row + i, 24);
        d0 = f64x2.add(d0, f64x2.mul(value, low));
        d1 = f64x2.add(d1, f64x2.mul(value, high));
      }
      const out = sums + i * stride + j;
      addTo(out, a0, a1);
      addTo(out + bytes, b0, b1);
      addTo(out + 2 * bytes, c0, c1);
      addTo(out + 3 * bytes, d0, d1);
    }
  }
}
