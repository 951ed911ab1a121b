// Finds a row's nearest centre from a guess, by the triangle inequality.

import { squaredDistance } from '../shared/euclidean';

/** The bytes of an entry of `listNeighbours`. */
const NEIGHBOUR: usize = 16;

/**
 * Lists for each centre the `listed` nearest others, nearest first. An entry is the squared
 * distance, and then the other's index as an i32.
 */
export function listNeighbours(centres: usize, k: i32, width: i32, listed: i32, out: usize): void {
  const bytes: usize = width * 8;
  for (let j = 0; j < k; j++) {
    const first = out + j * listed * NEIGHBOUR;
    const last = first + (listed - 1) * NEIGHBOUR;
    for (let at = first; at <= last; at += NEIGHBOUR) store<f64>(at, Infinity);
    for (let other = 0; other < k; other++) {
      const gap = inline.always(
        squaredDistance(centres + j * bytes, centres + other * bytes, bytes),
      );
      if (other === j || !(gap < load<f64>(last))) continue;
      let at = last;
      for (; at > first && gap < load<f64>(at - NEIGHBOUR); at -= NEIGHBOUR)
        v128.store(at, v128.load(at - NEIGHBOUR));
      store<f64>(at, gap);
      store<i32>(at, other, 8);
    }
  }
}

/**
 * Starts from a guess of each row's centre in `labels`. By the triangle inequality, only a centre
 * within twice the row's distance from that one can be nearer. Where the guess's list holds all of
 * those, the row gets the label and distance that `assign` would give. The other rows are copied to
 * `open`, their positions to `positions`, and their number is returned.
 */
export function assignNearGuess(
  rows: usize,
  count: i32,
  width: i32,
  centres: usize,
  neighbours: usize,
  listed: i32,
  labels: usize,
  distances: usize,
  open: usize,
  positions: usize,
): i32 {
  const bytes: usize = width * 8;
  let left = 0;
  for (let i = 0; i < count; i++) {
    const row = rows + i * bytes;
    let label = load<i32>(labels + i * 4);
    let best = inline.always(squaredDistance(row, centres + label * bytes, bytes));
    // The margins cover rounding and underflow.
    const reach = best * 4.000001 + 1e-290;
    let at = neighbours + label * listed * NEIGHBOUR;
    if (!(load<f64>(at + (listed - 1) * NEIGHBOUR) > reach)) {
      memory.copy(open + left * bytes, row, bytes);
      store<i32>(positions + left++ * 4, i);
      continue;
    }
    for (; load<f64>(at) <= reach; at += NEIGHBOUR) {
      const other = load<i32>(at, 8);
      const distance = inline.always(squaredDistance(row, centres + other * bytes, bytes));
      const wins = i32(distance < best) | (i32(distance === best) & i32(other < label));
      label = select<i32>(other, label, wins);
      best = f64x2.extract_lane(f64x2.pmin(f64x2.splat(best), f64x2.splat(distance)), 0);
    }
    store<i32>(labels + i * 4, label);
    store<f64>(distances + i * 8, best);
  }
  return left;
}
