// Decision trees over rows of one-byte bin codes. A node is ten 32-bit words: its feature, its first
// child, and one bit for each code that goes to the second child. The wrapper is ../trees.ts.

const NODE_BYTES: usize = 40;
/** This many rows stay in the first-level cache while they descend. */
const GROUP = 256;

function childOf(node: usize, row: usize): u32 {
  const code: u32 = load<u8>(row + load<u32>(node));
  return load<u32>(node, 4) + ((load<u32>(node + ((code >> 5) << 2), 8) >> code) & 1);
}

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
        store<u32>(at, childOf(nodes + load<u32>(at) * NODE_BYTES, row));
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
 * Moves each row one level down, from its node in `from` to its leaf in `to`. Those take `fromBytes`
 * and `toBytes` a row, and with no bytes the node is the root. The rows whose leaf has a slot other
 * than -1 are gathered in `wanted`, with no branch. Returns the end of those.
 */
export function descend(
  codes: usize,
  width: usize,
  rows: i32,
  nodes: usize,
  from: usize,
  fromBytes: usize,
  to: usize,
  toBytes: usize,
  slotOfLeaf: usize,
  wanted: usize,
): usize {
  const mask = <u32>(((<u64>1) << (fromBytes * 8)) - 1);
  for (let row = 0; row < rows; row++, codes += width, from += fromBytes, to += toBytes) {
    const leaf = childOf(nodes + (load<u32>(from) & mask) * NODE_BYTES, codes);
    store<u32>(to, leaf);
    const slot = load<i32>(slotOfLeaf + leaf * 4);
    store<i32>(wanted, (slot << 16) | row);
    wanted += (<usize>(slot >= 0)) << 2;
  }
  return wanted;
}

/**
 * Lists the wanted rows of each slot, so that one histogram at a time is in the cache. Slot `s` gets
 * 16-bit positions from `lists + s * listBytes` on, and the end of its list in `ends`.
 */
export function listBySlot(
  wanted: usize,
  end: usize,
  slots: i32,
  lists: usize,
  listBytes: usize,
  ends: usize,
): void {
  if (slots === 1) {
    let to = lists;
    for (let at = wanted; at < end; at += 4, to += 2) store<u16>(to, load<u16>(at));
    store<u32>(ends, to);
    return;
  }
  for (let slot = 0; slot < slots; slot++) store<u32>(ends + slot * 4, lists + slot * listBytes);
  for (let at = wanted; at < end; at += 4) {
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

/**
 * Writes one of the two sums of each bin as a whole number of `unit`, in as few bytes as the largest
 * needs, after dropping the low bits that are 0 in all. It overwrites the sums, and returns the end.
 */
function packSums(first: usize, end: usize, unit: f64, to: usize): usize {
  let bits: i64 = 0;
  for (let at = first; at < end; at += 16) {
    const whole = <i64>(load<f64>(at) / unit);
    store<i64>(at, whole);
    bits |= abs(whole);
  }
  const shift = ctz(bits) & 63;
  const bytes = <usize>((72 - clz(bits >> shift)) >> 3);
  store<u8>(to, <u8>shift);
  store<u8>(to, <u8>bytes, 1);
  to += 2;
  for (let at = first; at < end; at += 16, to += bytes) store<i64>(to, load<i64>(at) >> shift);
  return to;
}

function addSums(from: usize, unit: f64, first: usize, end: usize): usize {
  const scale = unit * <f64>((<i64>1) << load<u8>(from));
  const bytes: usize = load<u8>(from, 1);
  const spare: i64 = 64 - 8 * bytes;
  from += 2;
  for (let at = first; at < end; at += 16, from += bytes) {
    store<f64>(at, load<f64>(at) + scale * <f64>((load<i64>(from) << spare) >> spare));
  }
  return from;
}

/**
 * Packs one feature's bins in each of `leaves` histograms, which are `step` bytes apart, without loss.
 * The empty bins at either end are left out. Returns the end of what it wrote.
 */
export function packBins(
  bins: usize,
  featureBytes: usize,
  leaves: i32,
  step: usize,
  gradientUnit: f64,
  weightUnit: f64,
  to: usize,
): usize {
  for (let leaf = 0; leaf < leaves; leaf++, bins += step) {
    let first = bins;
    let end = bins + featureBytes;
    while (end > first && !v128.any_true(v128.load(end - 16))) end -= 16;
    while (first < end && !v128.any_true(v128.load(first))) first += 16;
    store<u16>(to, <u16>(first - bins));
    store<u16>(to, <u16>(end - bins), 2);
    to = packSums(first + 8, end, weightUnit, packSums(first, end, gradientUnit, to + 4));
  }
  return to;
}

/** Adds what `packBins` wrote to the histograms, and returns the end of what it read. */
export function addBins(
  from: usize,
  bins: usize,
  leaves: i32,
  step: usize,
  gradientUnit: f64,
  weightUnit: f64,
): usize {
  for (let leaf = 0; leaf < leaves; leaf++, bins += step) {
    const first = bins + load<u16>(from);
    const end = bins + load<u16>(from, 2);
    from = addSums(addSums(from + 4, gradientUnit, first, end), weightUnit, first + 8, end);
  }
  return from;
}

/** Subtracts one histogram from another, in place. */
export function subtract(whole: usize, part: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(whole + at, f64x2.sub(v128.load(whole + at), v128.load(part + at)));
  }
}
