// The gradient of Nadaraya-Watson regression's held-out error by the weight of each column, in f32.
// The wrapper, ../kernel-regression.ts, describes the layout.

const PANEL = 32;
/** A row that is this much farther than the nearest, in squared distance, has no weight. */
const CUTOFF: f32 = 6;

let panels: usize = 0;
let rows: usize = 0;
let groups: usize = 0;
let norms: usize = 0;
let distances: usize = 0;
let hits: usize = 0;
let scratch: usize = 0;
let panelCount = 0;
let dims = 0;
/** The bytes of a row's features and of its labels, each padded to a whole vector. */
let featureBytes: usize = 0;
let labelBytes: usize = 0;

export function open(
  panelsAt: usize,
  rowsAt: usize,
  groupsAt: usize,
  normsAt: usize,
  distancesAt: usize,
  hitsAt: usize,
  scratchAt: usize,
  count: i32,
  width: i32,
  targets: i32,
): void {
  panels = panelsAt;
  rows = rowsAt;
  groups = groupsAt;
  norms = normsAt;
  distances = distancesAt;
  hits = hitsAt;
  scratch = scratchAt;
  panelCount = count;
  dims = width;
  featureBytes = <usize>((width + 3) >> 2) * 16;
  labelBytes = <usize>((targets + 3) >> 2) * 16;
}

function sumLanes(v: v128): f32 {
  const pairs = f32x4.add(v, f32x4.shuffle(v, v, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

function weightedNorms(weights: usize): void {
  for (let at: usize = 0; at < <usize>(panelCount * PANEL * 4); at += 16) {
    let cell = panels + (((at >> 7) * dims) << 7) + (at & 127);
    let sum = f32x4.splat(0);
    for (let j = 0; j < dims; j++, cell += 128) {
      const x = v128.load(cell);
      sum = f32x4.add(sum, f32x4.mul(f32x4.mul(x, x), v128.load32_splat(weights + (j << 2))));
    }
    v128.store(norms + at, sum);
  }
}

/** Stores four distances, infinite for the query's own group and for padding, and returns them. */
function keep(at: usize, values: v128, group: v128): v128 {
  const key = v128.load(groups + at);
  const hidden = v128.or(i32x4.eq(key, group), i32x4.lt_s(key, i32x4.splat(0)));
  const kept = v128.bitselect(f32x4.splat(Infinity), values, hidden);
  v128.store(distances + at, kept);
  return kept;
}

/** Writes each row's squared distance, less the query's own norm, and returns the least. */
function measure(query: usize, group: v128, weights: usize): f32 {
  for (let at: usize = 0; at < featureBytes; at += 16) {
    const product = f32x4.mul(v128.load(query + at), v128.load(weights + at));
    v128.store(scratch + at, f32x4.add(product, product));
  }
  let least = f32x4.splat(Infinity);
  let cell = panels;
  for (let at: usize = 0; at < <usize>(panelCount * PANEL * 4); at += 128) {
    const from = norms + at;
    let a = v128.load(from, 0);
    let b = v128.load(from, 16);
    let c = v128.load(from, 32);
    let d = v128.load(from, 48);
    let e = v128.load(from, 64);
    let f = v128.load(from, 80);
    let g = v128.load(from, 96);
    let h = v128.load(from, 112);
    for (let j = scratch, end = j + ((<usize>dims) << 2); j < end; j += 4, cell += 128) {
      const x = v128.load32_splat(j);
      a = f32x4.sub(a, f32x4.mul(v128.load(cell, 0), x));
      b = f32x4.sub(b, f32x4.mul(v128.load(cell, 16), x));
      c = f32x4.sub(c, f32x4.mul(v128.load(cell, 32), x));
      d = f32x4.sub(d, f32x4.mul(v128.load(cell, 48), x));
      e = f32x4.sub(e, f32x4.mul(v128.load(cell, 64), x));
      f = f32x4.sub(f, f32x4.mul(v128.load(cell, 80), x));
      g = f32x4.sub(g, f32x4.mul(v128.load(cell, 96), x));
      h = f32x4.sub(h, f32x4.mul(v128.load(cell, 112), x));
    }
    least = f32x4.pmin(least, inline.always(keep(at, a, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 16, b, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 32, c, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 48, d, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 64, e, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 80, f, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 96, g, group)));
    least = f32x4.pmin(least, inline.always(keep(at + 112, h, group)));
  }
  least = f32x4.pmin(least, f32x4.shuffle(least, least, 2, 3, 0, 1));
  return min(f32x4.extract_lane(least, 0), f32x4.extract_lane(least, 1));
}

/** One bit for each of 16 distances that is below the limit. */
function below(at: usize, limit: v128): i32 {
  const low = i16x8.narrow_i32x4_s(
    f32x4.lt(v128.load(at), limit),
    f32x4.lt(v128.load(at, 16), limit),
  );
  const high = i16x8.narrow_i32x4_s(
    f32x4.lt(v128.load(at, 32), limit),
    f32x4.lt(v128.load(at, 48), limit),
  );
  return i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
}

/** Lists the address and the weight of each row within the cut-off, and returns the list's end. */
function listHits(least: f32): usize {
  const limit = f32x4.splat(least + CUTOFF);
  let end = hits;
  for (let first = 0; first < panelCount * PANEL; first += PANEL) {
    const at = distances + (first << 2);
    let bits = inline.always(below(at, limit)) | (inline.always(below(at + 64, limit)) << 16);
    for (; bits; bits &= bits - 1, end += 8) {
      const row = first + ctz(bits);
      // (1 - x / 64)^64 is within 0.005 of exp(-x), and has the same bits on every machine.
      let weight: f32 = 1 - (load<f32>(distances + (row << 2)) - least) * 0.015625;
      weight *= weight;
      weight *= weight;
      weight *= weight;
      weight *= weight;
      weight *= weight;
      store<u32>(end, <u32>(rows + row * (featureBytes + labelBytes)));
      store<f32>(end, weight * weight, 4);
    }
  }
  return end;
}

/** Adds one held-out row's share to the gradient. */
function addGradient(row: i32, weights: usize, smoothing: f32, gradient: usize): void {
  const query = rows + row * (featureBytes + labelBytes);
  const end = listHits(measure(query, v128.load32_splat(groups + (row << 2)), weights));
  if (end === hits) return;
  let total: f32 = 0;
  for (let hit = hits; hit < end; hit += 8) total += load<f32>(hit, 4);

  // The errors replace the query's products in the scratch space.
  let squares = f32x4.splat(0);
  let baseline = squares;
  for (let at: usize = 0; at < labelBytes; at += 16) {
    let sum = f32x4.splat(0);
    for (let hit = hits; hit < end; hit += 8) {
      const labels = v128.load(load<u32>(hit) + featureBytes + at);
      sum = f32x4.add(sum, f32x4.mul(labels, v128.load32_splat(hit, 4)));
    }
    const prediction = f32x4.div(sum, f32x4.splat(total));
    const error = f32x4.sub(prediction, v128.load(query + featureBytes + at));
    v128.store(scratch + at, error);
    squares = f32x4.add(squares, f32x4.mul(error, error));
    baseline = f32x4.add(baseline, f32x4.mul(error, prediction));
  }
  const factor: f32 = 1 / (total * sqrt(sumLanes(squares) + smoothing));
  for (let hit = hits; hit < end; hit += 8) {
    const labels = load<u32>(hit) + featureBytes;
    let pull = baseline;
    for (let at: usize = 0; at < labelBytes; at += 16)
      pull = f32x4.sub(pull, f32x4.mul(v128.load(scratch + at), v128.load(labels + at)));
    store<f32>(hit, load<f32>(hit, 4) * inline.always(sumLanes(pull)), 4);
  }
  for (let at: usize = 0; at < featureBytes; at += 16) {
    const origin = v128.load(query + at);
    let sum = f32x4.splat(0);
    for (let hit = hits; hit < end; hit += 8) {
      const gap = f32x4.sub(v128.load(load<u32>(hit) + at), origin);
      sum = f32x4.add(sum, f32x4.mul(f32x4.mul(gap, gap), v128.load32_splat(hit, 4)));
    }
    const share = f32x4.mul(sum, f32x4.splat(factor));
    v128.store(gradient + at, f32x4.add(v128.load(gradient + at), share));
  }
}

/** Writes the gradient of the loss summed over `count` held-out rows. */
export function gradientOf(
  heldOut: usize,
  count: i32,
  weights: usize,
  smoothing: f32,
  gradient: usize,
): void {
  weightedNorms(weights);
  memory.fill(gradient, 0, featureBytes);
  for (let i = 0; i < count; i++)
    addGradient(load<i32>(heldOut + (i << 2)), weights, smoothing, gradient);
}
