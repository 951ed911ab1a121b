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
 * Lists the rows of each slot, so that one histogram at a time is in the cache. A leaf with no
 * histogram has the slot -1. Slot `s` gets 16-bit positions from `lists + s * listBytes` on, and the
 * end of its list in `ends`.
 */
export function listBySlot(
  leaves: usize,
  rows: i32,
  slotOfLeaf: usize,
  slots: i32,
  lists: usize,
  listBytes: usize,
  ends: usize,
): void {
  // The wanted rows are first gathered with no branch. They overwrite leaves that have been read.
  let end = leaves;
  for (let row = 0; row < rows; row++) {
    const slot = load<i32>(slotOfLeaf + load<u32>(leaves + row * 4) * 4);
    store<i32>(end, (slot << 16) | row);
    end += (<usize>(slot >= 0)) << 2;
  }
  if (slots === 1) {
    let to = lists;
    for (let at = leaves; at < end; at += 4, to += 2) store<u16>(to, load<u16>(at));
    store<u32>(ends, to);
    return;
  }
  for (let slot = 0; slot < slots; slot++) store<u32>(ends + slot * 4, lists + slot * listBytes);
  for (let at = leaves; at < end; at += 4) {
    const entry = load<u32>(at);
    const counter = ends + ((entry >> 16) << 2);
    const to = load<u32>(counter);
    store<u16>(to, entry);
    store<u32>(counter, to + 2);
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
  list: usize,
  listEnd: usize,
  errors: usize,
  weights: usize,
  quantile: f64,
  rounder: f64,
  histogram: usize,
  featureBytes: usize,
): void {
  for (let at = list; at < listEnd; at += 2) {
    const row: u32 = load<u16>(at);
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
