// Permutes, sorts and routes u64 signatures.

/** Moves bit b of every key to the place that byte b of `positions` names. `tables` takes 16 KiB. */
export function permute(
  keys: usize,
  count: i32,
  positions: usize,
  bits: i32,
  tables: usize,
  out: usize,
): void {
  // One table for each byte of a key gives the permuted bits of its 256 values.
  const bytes = <usize>(bits + 7) >> 3;
  for (let bit = 0; bit < bits; bit++) {
    const table = tables + ((<usize>(bit >> 3)) << 11);
    const moved = (<u64>1) << load<u8>(positions + bit);
    const half = (<usize>8) << (bit & 7);
    store<u64>(table, 0);
    for (let at = table; at < table + half; at += 8) store<u64>(at + half, load<u64>(at) | moved);
  }
  for (let i = 0; i < count; i++, keys += 8, out += 8) {
    let key: u64 = 0;
    for (let byte: usize = 0; byte < bytes; byte++) {
      key |= load<u64>(tables + (byte << 11) + ((<usize>load<u8>(keys + byte)) << 3));
    }
    store<u64>(out, key);
  }
}

/**
 * A stable radix sort, lowest digit first. `order` and `spareOrder` take an i32 a key, `spareKeys` a
 * u64, and `counts` 8 KiB. Returns the one of the two orders that lists the keys' positions by rank.
 */
export function sort(
  keys: usize,
  count: i32,
  bits: i32,
  order: usize,
  spareKeys: usize,
  spareOrder: usize,
  counts: usize,
): usize {
  const size = <usize>count;
  const widest = count < 1024 ? 8 : 11;
  const passes = (bits + widest - 1) / widest;
  const width = (bits + passes - 1) / passes;
  const mask = ((<usize>1) << width) - 1;
  for (let i: usize = 0; i < size; i++) store<i32>(order + (i << 2), <i32>i);
  for (let shift = 0; shift < bits; shift += width) {
    memory.fill(counts, 0, (mask + 1) << 2);
    for (let i: usize = 0; i < size; i++) {
      const slot = counts + ((<usize>(load<u64>(keys + (i << 3)) >> shift) & mask) << 2);
      store<i32>(slot, load<i32>(slot) + 1);
    }
    for (let digit: usize = 0, total = 0; digit <= mask; digit++) {
      const here = load<i32>(counts + (digit << 2));
      store<i32>(counts + (digit << 2), total);
      total += here;
    }
    for (let i: usize = 0; i < size; i++) {
      const key = load<u64>(keys + (i << 3));
      const slot = counts + ((<usize>(key >> shift) & mask) << 2);
      const to = <usize>load<i32>(slot);
      store<i32>(slot, <i32>to + 1);
      store<u64>(spareKeys + (to << 3), key);
      store<i32>(spareOrder + (to << 2), load<i32>(order + (i << 2)));
    }
    const oldKeys = keys;
    const oldOrder = order;
    keys = spareKeys;
    order = spareOrder;
    spareKeys = oldKeys;
    spareOrder = oldOrder;
  }
  return order;
}

/** Replaces each id by the number of sorted bounds (key, id) that are at most its own (key, id). */
export function route(
  keys: usize,
  ids: usize,
  count: i32,
  boundKeys: usize,
  boundIds: usize,
  bounds: i32,
): void {
  for (let i = 0; i < count; i++, keys += 8, ids += 4) {
    const key = load<u64>(keys);
    const id = load<i32>(ids);
    // A binary search without branches, which random keys would mispredict half of the time.
    let low = 0;
    for (let left = bounds + 1; left > 1; left -= left >> 1) {
      const probe = <usize>(low + (left >> 1) - 1);
      const bound = load<u64>(boundKeys + (probe << 3));
      const tied = <i32>(bound === key) & <i32>(load<i32>(boundIds + (probe << 2)) <= id);
      low += (left >> 1) & -(<i32>(bound < key) | tied);
    }
    store<i32>(ids, low);
  }
}
