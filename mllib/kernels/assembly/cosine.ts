// Hashing and similarity under the cosine. Rows are f64, one after the other.

function dot(a: usize, b: usize, dims: i32): f64 {
  const paired = (<usize>(dims & ~1)) << 3;
  let sum = f64x2.splat(0);
  for (let at: usize = 0; at < paired; at += 16) {
    sum = f64x2.add(sum, f64x2.mul(v128.load(a + at), v128.load(b + at)));
  }
  const last = dims & 1 ? load<f64>(a + paired) * load<f64>(b + paired) : 0;
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1) + last;
}

/** Writes each row's Euclidean norm. */
export function rowNorms(rows: usize, count: i32, dims: i32, norms: usize): void {
  for (let i = 0; i < count; i++, rows += (<usize>dims) << 3) {
    store<f64>(norms + ((<usize>i) << 3), sqrt(inline.always(dot(rows, rows, dims))));
  }
}

/** Two bits: whether each of two products lies an odd number of spacings past its offset. */
function inOddSlab(products: v128, offsets: usize, norm: v128, spacing: v128): i32 {
  const past = f64x2.sub(products, f64x2.mul(v128.load(offsets), norm));
  const pairs = f64x2.div(past, f64x2.mul(f64x2.add(spacing, spacing), norm));
  return i64x2.bitmask(f64x2.ge(f64x2.sub(pairs, f64x2.floor(pairs)), f64x2.splat(0.5)));
}

function above(a: v128, b: v128, c: v128, d: v128, offsets: usize, norm: v128, spacing: f64): i32 {
  if (spacing > 0) {
    const both = f64x2.splat(spacing);
    return (
      inline.always(inOddSlab(a, offsets, norm, both)) |
      (inline.always(inOddSlab(b, offsets + 16, norm, both)) << 2) |
      (inline.always(inOddSlab(c, offsets + 32, norm, both)) << 4) |
      (inline.always(inOddSlab(d, offsets + 48, norm, both)) << 6)
    );
  }
  return (
    i64x2.bitmask(f64x2.gt(a, f64x2.mul(v128.load(offsets), norm))) |
    (i64x2.bitmask(f64x2.gt(b, f64x2.mul(v128.load(offsets, 16), norm))) << 2) |
    (i64x2.bitmask(f64x2.gt(c, f64x2.mul(v128.load(offsets, 32), norm))) << 4) |
    (i64x2.bitmask(f64x2.gt(d, f64x2.mul(v128.load(offsets, 48), norm))) << 6)
  );
}

/**
 * Sets bit p of a row's u64 where row · plane p > offset p × the row's length. Planes come in
 * groups of 8, dimension by dimension. Two rows meet 8 planes at a time, so that every sum stays
 * in a register; an odd count reads and writes one row past the end. With a `spacing` above 0
 * each plane repeats at that distance, and its bit changes at every copy.
 */
export function hashRows(
  rows: usize,
  norms: usize,
  count: i32,
  dims: i32,
  planes: usize,
  offsets: usize,
  spacing: f64,
  groups: i32,
  out: usize,
): void {
  const stride = (<usize>dims) << 3;
  for (let i = 0; i < count; i += 2, rows += stride << 1, norms += 16, out += 16) {
    v128.store(out, i64x2.splat(0));
    let plane = planes;
    for (let group: usize = 0; group < <usize>groups; group++) {
      let a0 = f64x2.splat(0);
      let a1 = a0;
      let a2 = a0;
      let a3 = a0;
      let b0 = a0;
      let b1 = a0;
      let b2 = a0;
      let b3 = a0;
      for (let at = rows, end = rows + stride; at < end; at += 8, plane += 64) {
        const x = v128.load64_splat(at);
        const y = v128.load64_splat(at + stride);
        let w = v128.load(plane);
        a0 = f64x2.add(a0, f64x2.mul(x, w));
        b0 = f64x2.add(b0, f64x2.mul(y, w));
        w = v128.load(plane, 16);
        a1 = f64x2.add(a1, f64x2.mul(x, w));
        b1 = f64x2.add(b1, f64x2.mul(y, w));
        w = v128.load(plane, 32);
        a2 = f64x2.add(a2, f64x2.mul(x, w));
        b2 = f64x2.add(b2, f64x2.mul(y, w));
        w = v128.load(plane, 48);
        a3 = f64x2.add(a3, f64x2.mul(x, w));
        b3 = f64x2.add(b3, f64x2.mul(y, w));
      }
      const limits = offsets + (group << 6);
      store<u8>(
        out + group,
        inline.always(above(a0, a1, a2, a3, limits, v128.load64_splat(norms), spacing)),
      );
      store<u8>(
        out + group,
        inline.always(above(b0, b1, b2, b3, limits, v128.load64_splat(norms, 8), spacing)),
        8,
      );
    }
  }
}

/** Adds 1 to the i32 of each bit that is set in each u64. */
export function countBits(keys: usize, count: i32, totals: usize): void {
  for (let i = 0; i < count; i++, keys += 8) {
    for (let key = load<u64>(keys); key; key &= key - 1) {
      const total = totals + ((<usize>ctz(key)) << 2);
      store<i32>(total, load<i32>(total) + 1);
    }
  }
}

// mllib/neighbors/lsh/sort-permutations.ts describes the list of sorted nodes. It begins and ends
// with a SEPARATOR.
const SEPARATOR = -1;

let sortedNodes: usize = 0;
let positionStarts: usize = 0;
let positions: usize = 0;
let lastSeen: usize = 0;
let runContinues: usize = 0;
let size = 0;
let halfWindow = 0;

/**
 * Lists the positions of each of the first `own` rows among the sorted nodes. `startsAt` takes
 * `own` + 2 i32, `positionsAt` one for each sorted node, and `lastSeenAt` one a row and two more.
 */
export function indexSortedNodes(
  sortedNodesAt: usize,
  length: i32,
  own: i32,
  rows: i32,
  window: i32,
  runContinuesAt: usize,
  startsAt: usize,
  positionsAt: usize,
  lastSeenAt: usize,
): void {
  sortedNodes = sortedNodesAt;
  positionStarts = startsAt;
  positions = positionsAt;
  lastSeen = lastSeenAt + 8;
  runContinues = runContinuesAt;
  size = own;
  halfWindow = window;
  memory.fill(lastSeenAt, 255, (<usize>(rows + 2)) << 2);
  memory.fill(startsAt, 0, (<usize>(own + 2)) << 2);
  const end = sortedNodes + ((<usize>length) << 2);
  for (let at = sortedNodes; at < end; at += 4) {
    const row = load<u32>(at);
    if (row < <u32>own)
      store<i32>(startsAt + (row << 2), load<i32>(startsAt + (row << 2), 8) + 1, 8);
  }
  for (let at = startsAt, row = 0; row < own; row++, at += 4) {
    store<i32>(at, load<i32>(at, 8) + load<i32>(at, 4), 8);
  }
  for (let at = sortedNodes; at < end; at += 4) {
    const row = load<u32>(at);
    if (row >= <u32>own) continue;
    const next = load<u32>(startsAt + (row << 2), 4);
    store<u32>(positions + (next << 2), at);
    store<u32>(startsAt + (row << 2), next + 1, 4);
  }
}

/** Appends the higher rows on one side of a position that are not yet candidates of `row`. */
function scanWindow(row: i32, at: usize, step: isize, out: usize): usize {
  for (let left = halfWindow; left > 0; left--) {
    at += step;
    const other = load<i32>(at);
    if (other === SEPARATOR) break;
    const seenAt = lastSeen + (other << 2);
    store<i32>(out, other);
    out += (<usize>(other > row) & <usize>(load<i32>(seenAt) !== row)) << 2;
    store<i32>(seenAt, row);
  }
  return out;
}

/** Writes the distinct higher rows that share a window with `row`, and returns their end. */
function candidates(row: i32, out: usize): usize {
  for (
    let other = row + 1;
    other - row <= halfWindow && load<u8>(runContinues + other - 1);
    other++, out += 4
  ) {
    store<i32>(out, other);
    store<i32>(lastSeen + (other << 2), row);
  }
  const end = positions + (load<u32>(positionStarts + (row << 2), 4) << 2);
  for (
    let position = positions + (load<u32>(positionStarts + (row << 2)) << 2);
    position < end;
    position += 4
  ) {
    out = inline.always(scanWindow(row, load<u32>(position), 4, out));
    out = inline.always(scanWindow(row, load<u32>(position), -4, out));
  }
  return out;
}

/**
 * From row `first` on, appends to `out` each row's candidates whose cosine exceeds `threshold`, and
 * writes their number to `counts`. It stops once it has written `maxEdges`, and returns the next
 * row. A zero row is similar to no row.
 */
export function findEdges(
  rows: usize,
  norms: usize,
  dims: i32,
  threshold: f64,
  first: i32,
  maxEdges: i32,
  counts: usize,
  out: usize,
): i32 {
  const stride = (<usize>dims) << 3;
  const full = out + ((<usize>maxEdges) << 2);
  let row = first;
  for (; row < size && out < full; row++) {
    const own = rows + <usize>row * stride;
    const norm = load<f64>(norms + ((<usize>row) << 3));
    const start = out;
    for (let at = out, end = candidates(row, out); at < end; at += 4) {
      const other = <usize>load<i32>(at);
      const needed = threshold * (norm * load<f64>(norms + (other << 3)));
      store<i32>(out, <i32>other);
      out += (<usize>(inline.always(dot(own, rows + other * stride, dims)) > needed)) << 2;
    }
    store<i32>(counts + ((<usize>row) << 2), <i32>((out - start) >> 2));
  }
  return row;
}
