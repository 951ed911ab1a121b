// Approximate nearest neighbours, from orders of LSH signatures. The wrapper is ../lsh-search.ts.
import { squaredDistance } from './shared/euclidean';

/** The address at which each bucket ends. There is one for each Hamming distance, from 0 to 64. */
const bucketEnds = memory.data(65 * 4, 16);

/**
 * Candidates are screened as unit vectors times this, in 16-bit integers. That is a quarter of the
 * bytes, and fetching rows from memory is most of the work.
 */
const SCALE: f64 = 16000;

let rows: usize = 0;
let rounded: usize = 0;
let roundedBytes: usize = 0;
let ids: usize = 0;
let keys: usize = 0;
let orders: usize = 0;
let lastSeen: usize = 0;
let buckets: usize = 0;
let chosen: usize = 0;
let size = 0;
let bytes: usize = 0;
let permutations = 0;
let window = 0;
let checks = 0;
let stamp = 0;

function round(vector: usize, out: usize): void {
  v128.store(out + roundedBytes - 16, i32x4.splat(0));
  for (let at: usize = 0; at < bytes; at += 8)
    store<i16>(out + (at >> 2), <i32>nearest(load<f64>(vector + at) * SCALE));
}

function roundedDistance(a: usize, b: usize): i32 {
  let sum = i32x4.splat(0);
  for (let at: usize = 0; at < roundedBytes; at += 16) {
    const gap = i16x8.sub(v128.load(a + at), v128.load(b + at));
    sum = i32x4.add(sum, i32x4.dot_i16x8_s(gap, gap));
  }
  sum = i32x4.add(sum, i32x4.shuffle(sum, sum, 2, 3, 0, 1));
  return i32x4.extract_lane(sum, 0) + i32x4.extract_lane(sum, 1);
}

/**
 * Selects the rows to search. For each permutation, `keysAt` has their u64 signatures in ascending
 * order, and `ordersAt` the rows that these belong to. `lastSeenAt` must hold zeros.
 * `roundedAt` takes one more row than there are, as i16 padded to 16 bytes.
 */
export function open(
  rowsAt: usize,
  idsAt: usize,
  keysAt: usize,
  ordersAt: usize,
  lastSeenAt: usize,
  roundedAt: usize,
  bucketsAt: usize,
  chosenAt: usize,
  count: i32,
  dims: i32,
  orderCount: i32,
  windowSize: i32,
  checkCount: i32,
): void {
  rows = rowsAt;
  ids = idsAt;
  keys = keysAt;
  orders = ordersAt;
  lastSeen = lastSeenAt;
  buckets = bucketsAt;
  chosen = chosenAt;
  size = count;
  bytes = (<usize>dims) << 3;
  permutations = orderCount;
  window = windowSize;
  checks = checkCount;
  stamp = 0;
  rounded = roundedAt;
  roundedBytes = (<usize>((dims + 7) >> 3)) << 4;
  for (let row = 0; row < size; row++) round(rows + row * bytes, rounded + row * roundedBytes);
}

/** Writes where each query's window starts. One order at a time keeps its keys in the cache. */
function locate(queryKeys: usize, count: i32, starts: usize): void {
  for (let p = 0; p < permutations; p++) {
    const sorted = keys + ((<usize>(p * size)) << 3);
    for (let i = 0; i < count; i++, queryKeys += 8, starts += 4) {
      const key = load<u64>(queryKeys);
      // A binary search without branches, which random keys would mispredict half of the time.
      let low = 0;
      for (let left = size; left > 1; left -= left >> 1)
        low += (left >> 1) & -i32(load<u64>(sorted + ((low + (left >> 1) - 1) << 3)) < key);
      store<i32>(starts, p * size + max(0, min(size - window, low - (window >> 1))));
    }
  }
}

/** The spare 16 entries keep the buckets from all starting in the same set of the CPU's cache. */
function bucketAt(bits: i32): usize {
  return buckets + ((bits * (permutations * window + 16)) << 2);
}

/** Sorts the positions in a query's windows into buckets, by their signature's Hamming distance. */
function fillBuckets(queryKeys: usize, starts: usize, count: i32): void {
  // WebAssembly has no prefetch. Touching each cache line of every window first fetches them at once.
  let touched: u64 = 0;
  for (let p = 0; p < permutations; p++) {
    const first = load<i32>(starts + ((p * count) << 2));
    for (let at = first; at < first + window; at += 8) touched ^= load<u64>(keys + (at << 3));
  }
  store<u64>(bucketEnds, touched);
  for (let bits = 0; bits <= 64; bits++) store<u32>(bucketEnds + (bits << 2), <u32>bucketAt(bits));
  for (let p = 0; p < permutations; p++, queryKeys += count << 3, starts += count << 2) {
    const key = load<u64>(queryKeys);
    for (let at = load<i32>(starts), end = at + window; at < end; at++) {
      const bucket = bucketEnds + ((<usize>popcnt(load<u64>(keys + (at << 3)) ^ key)) << 2);
      const next = load<u32>(bucket);
      store<i32>(next, at);
      store<u32>(bucket, next + 4);
    }
  }
}

/** Lists the distinct rows of the first buckets, up to `checks` of them, and returns how many. */
function chooseRows(): i32 {
  let found = 0;
  stamp++;
  for (let bits = 0; bits <= 64 && found < checks; bits++) {
    const end = <usize>load<u32>(bucketEnds + (bits << 2));
    for (let at = bucketAt(bits); at < end && found < checks; at += 4) {
      const row = load<i32>(orders + (load<i32>(at) << 2));
      store<i32>(chosen + (found << 2), row);
      found += i32(load<i32>(lastSeen + (row << 2)) !== stamp);
      store<i32>(lastSeen + (row << 2), stamp);
    }
  }
  return found;
}

/**
 * Writes each query's nearest candidate within its f64 limit, or -1, and lowers the limit.
 * `queryKeys` has the queries' signatures under each permutation in turn. `matches` comes in holding
 * the id that each query must not match.
 */
export function search(
  queries: usize,
  queryKeys: usize,
  count: i32,
  starts: usize,
  limits: usize,
  matches: usize,
): void {
  locate(queryKeys, count, starts);
  for (let i = 0; i < count; i++, queries += bytes, limits += 8, matches += 4) {
    fillBuckets(queryKeys + (i << 3), starts + (i << 2), count);
    const found = chooseRows();
    const excluded = load<i32>(matches);
    let least = load<f64>(limits);
    let bestId = i32.MAX_VALUE;
    let best = -1;
    // A loop of its own, with no branch, lets the CPU fetch many rows at once.
    const query = rounded + size * roundedBytes;
    const screened = chosen + (checks << 2);
    let lowest = i32.MAX_VALUE;
    round(queries, query);
    for (let j = 0; j < found; j++) {
      const row = load<i32>(chosen + (j << 2));
      const distance = inline.always(roundedDistance(query, rounded + row * roundedBytes));
      store<i32>(screened + (j << 2), distance);
      if (excluded < 0 || load<i32>(ids + (row << 2)) !== excluded) lowest = min(lowest, distance);
    }
    // Rounding changes a distance by at most the root of the dimensions.
    const slack = sqrt(<f64>(bytes >> 3));
    const reach = min(sqrt(<f64>lowest) + slack, sqrt(least) * SCALE) + slack;
    for (let j = 0; j < found; j++) {
      if (<f64>load<i32>(screened + (j << 2)) > reach * reach) continue;
      const row = load<i32>(chosen + (j << 2));
      const distance = inline.always(squaredDistance(queries, rows + row * bytes, bytes));
      if (distance > least) continue;
      const id = load<i32>(ids + (row << 2));
      if (id === excluded || (distance === least && id > bestId)) continue;
      least = distance;
      bestId = id;
      best = row;
    }
    store<f64>(limits, least);
    store<i32>(matches, best);
  }
}
