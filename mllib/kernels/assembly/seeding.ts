// Greedy k-means++ over weighted points. Points lie in tiles of 8, coordinate by coordinate, and
// the last tile is filled up with points of weight 0.

function coordinates(points: usize, index: i32, width: i32): usize {
  return points + (index >> 3) * width * 64 + (index & 7) * 8;
}

function keepLesser(at: usize, distances: v128, weights: usize, costs: usize, out: usize): v128 {
  const cost = f64x2.pmin(v128.load(costs + at), f64x2.mul(distances, v128.load(weights + at)));
  v128.store(out + at, cost);
  return cost;
}

/** Writes to `out` what each point would cost with `candidate` as a centre, and gives the sum. */
function tryCentre(
  points: usize,
  count: i32,
  width: i32,
  candidate: i32,
  weights: usize,
  costs: usize,
  out: usize,
): f64 {
  const centre = coordinates(points, candidate, width);
  const centreEnd = centre + width * 64;
  let total = f64x2.splat(0);
  let x = points;
  for (let at: usize = 0; at < usize(count * 8); at += 64) {
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let c = centre; c < centreEnd; c += 64, x += 64) {
      const value = v128.load64_splat(c);
      const g0 = f64x2.sub(v128.load(x, 0), value);
      const g1 = f64x2.sub(v128.load(x, 16), value);
      const g2 = f64x2.sub(v128.load(x, 32), value);
      const g3 = f64x2.sub(v128.load(x, 48), value);
      s0 = f64x2.add(s0, f64x2.mul(g0, g0));
      s1 = f64x2.add(s1, f64x2.mul(g1, g1));
      s2 = f64x2.add(s2, f64x2.mul(g2, g2));
      s3 = f64x2.add(s3, f64x2.mul(g3, g3));
    }
    s0 = inline.always(keepLesser(at, s0, weights, costs, out));
    s1 = inline.always(keepLesser(at + 16, s1, weights, costs, out));
    s2 = inline.always(keepLesser(at + 32, s2, weights, costs, out));
    s3 = inline.always(keepLesser(at + 48, s3, weights, costs, out));
    total = f64x2.add(total, f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  }
  return f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1);
}

/** The point at which the running sum of `shares` passes `target`; never one whose share is 0. */
function draw(shares: usize, count: i32, target: f64): i32 {
  let left = target;
  let last = 0;
  for (let i = 0; i < count; i++) {
    const share = load<f64>(shares + i * 8);
    if (share > 0) last = i;
    left -= share;
    if (left < 0) break;
  }
  return last;
}

/**
 * Writes the indices of up to `k` distinct points, and returns how many. Each is the best of
 * `trials` draws. `uniforms` holds k * trials numbers in [0, 1), and `scratch` 3 * count.
 */
export function seed(
  points: usize,
  count: i32,
  width: i32,
  weights: usize,
  k: i32,
  trials: i32,
  uniforms: usize,
  scratch: usize,
  chosen: usize,
): i32 {
  let costs = scratch;
  let best = scratch + count * 8;
  let tried = scratch + count * 16;
  let total: f64 = 0;
  for (let i = 0; i < count; i++) {
    total += load<f64>(weights + i * 8);
    store<f64>(costs + i * 8, Infinity);
  }
  let found = 0;
  for (; found < k && total > 0; found++) {
    let least = Infinity;
    const draws = found ? trials : 1;
    for (let trial = 0; trial < draws; trial++) {
      const uniform = load<f64>(uniforms + (found * trials + trial) * 8);
      const candidate = draw(found ? costs : weights, count, uniform * total);
      const cost = tryCentre(points, count, width, candidate, weights, costs, tried);
      if (trial > 0 && cost >= least) continue;
      least = cost;
      store<i32>(chosen + found * 4, candidate);
      const spare = best;
      best = tried;
      tried = spare;
    }
    const spare = costs;
    costs = best;
    best = spare;
    total = least;
  }
  return found;
}
