// Approximate nearest neighbours, from orders of LSH signatures. The wrapper is ../lsh-search.ts.
import { squaredDistance } from './shared/euclidean';

/** The address at which each bucket ends. There is one for each Hamming distance, from 0 to 64. */
const bucketEnds = memory.data(65 * 4, 16);

let rows: usize = 0;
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

/**
 * Selects the rows to search. For each permutation, `keysAt` has their u64 signatures in ascending
 * order, and `ordersAt` the rows that these belong to. `lastSeenAt` must hold zeros.
 */
export function open(
  rowsAt: usize,
  idsAt: usize,
  keysAt: usize,
  ordersAt: usize,
  lastSeenAt: usize,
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
    for (let j = 0; j < found; j++) {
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
