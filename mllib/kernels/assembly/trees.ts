// Decision trees over rows of one-byte bin codes. A node is ten 32-bit words: its feature, its first
// child, and one bit for each code that goes to the second child. The wrapper is ../trees.ts.

const NODE_BYTES: usize = 40;
/** This many rows stay in the first-level cache while they descend. */
const GROUP = 256;

/**
 * Writes the leaf of each row. A group of rows descends one level at a time, so that their loads
 * overlap. A leaf is its own first child and has no bit set, so no row needs a branch.
 */
export function findLeaves(
  codes: usize,
  width: usize,
  rows: i32,
  nodes: usize,
  depth: i32,
  leaves: usize,
): void {
  memory.fill(leaves, 0, rows * 4);
  for (let first = 0; first < rows; first += GROUP) {
    const end = leaves + min(rows, first + GROUP) * 4;
    for (let level = 0; level < depth; level++) {
      let row = codes + first * width;
      for (let at = leaves + first * 4; at < end; at += 4, row += width) {
        const node = nodes + load<u32>(at) * NODE_BYTES;
        const code: u32 = load<u8>(row + load<u32>(node));
        const bit = (load<u32>(node + ((code >> 5) << 2), 8) >> code) & 1;
        store<u32>(at, load<u32>(node, 4) + bit);
      }
    }
  }
}

/** Adds the value of each row's leaf to its sum. */
export function addLeafValues(leaves: usize, rows: i32, values: usize, sums: usize): void {
  for (let row = 0; row < rows; row++) {
    const value = load<f64>(values + load<u32>(leaves + row * 4) * 8);
    store<f64>(sums + row * 8, load<f64>(sums + row * 8) + value);
  }
}

/**
 * Lists the rows whose leaf has a histogram, and returns how many there are. Each entry is the row
 * and its histogram's slot. A leaf with no histogram has the slot -1.
 */
function selectRows(leaves: usize, rows: i32, slotOfLeaf: usize, selected: usize): i32 {
  let count = 0;
  for (let row = 0; row < rows; row++) {
    const slot = load<i32>(slotOfLeaf + load<u32>(leaves + row * 4) * 4);
    store<i32>(selected + count * 8, row);
    store<i32>(selected + count * 8, slot, 4);
    count += <i32>(slot >= 0);
  }
  return count;
}

/**
 * Lists the rows slot by slot in `order`, with a counting sort, so that one histogram at a time is
 * in the cache. `ends` gets the end of each slot's rows.
 */
export function sortBySlot(
  leaves: usize,
  rows: i32,
  slotOfLeaf: usize,
  slots: i32,
  selected: usize,
  ends: usize,
  order: usize,
): void {
  const end = selected + selectRows(leaves, rows, slotOfLeaf, selected) * 8;
  memory.fill(ends, 0, slots * 4);
  for (let at = selected; at < end; at += 8) {
    const counter = ends + load<i32>(at, 4) * 4;
    store<i32>(counter, load<i32>(counter) + 1);
  }
  for (let slot = 0, start = 0; slot < slots; slot++) {
    const count = load<i32>(ends + slot * 4);
    store<i32>(ends + slot * 4, start);
    start += count;
  }
  for (let at = selected; at < end; at += 8) {
    const counter = ends + load<i32>(at, 4) * 4;
    const position = load<i32>(counter);
    store<i32>(order + position * 4, load<i32>(at));
    store<i32>(counter, position + 1);
  }
}

function addTo(at: usize, pair: v128): void {
  v128.store(at, f64x2.add(v128.load(at), pair));
}

/**
 * Adds each listed row's weighted gradient and its weight to its bin of every feature. `weights` is
 * 0 if all are 1, and `quantile` is 0 for squared loss. Adding and subtracting `rounder` rounds the
 * gradient to a grid.
 */
export function addRows(
  codes: usize,
  width: usize,
  order: usize,
  orderEnd: usize,
  errors: usize,
  weights: usize,
  quantile: f64,
  rounder: f64,
  histogram: usize,
  featureBytes: usize,
): void {
  for (let at = order; at < orderEnd; at += 4) {
    const row = load<u32>(at);
    const weight = weights ? load<f64>(weights + row * 8) : 1;
    let gradient = -load<f64>(errors + row * 8);
    if (quantile > 0) gradient = quantile * <f64>(gradient !== 0) - <f64>(gradient < 0);
    const pair = f64x2(gradient * weight + rounder - rounder, weight);
    let code = codes + row * width;
    const end = code + width;
    let bins = histogram;
    for (; code + 4 <= end; code += 4) {
      addTo(bins + ((<usize>load<u8>(code)) << 4), pair);
      bins += featureBytes;
      addTo(bins + ((<usize>load<u8>(code, 1)) << 4), pair);
      bins += featureBytes;
      addTo(bins + ((<usize>load<u8>(code, 2)) << 4), pair);
      bins += featureBytes;
      addTo(bins + ((<usize>load<u8>(code, 3)) << 4), pair);
      bins += featureBytes;
    }
    for (; code < end; code++, bins += featureBytes) {
      addTo(bins + ((<usize>load<u8>(code)) << 4), pair);
    }
  }
}
