// One round of DENCAST's label propagation over a shard's own edges.

/**
 * Raises each node's label in `next` to the highest that its core neighbours offer, and returns how
 * many offers exceeded their receiver's label. `labels` and `offers` are scratch space. All arrays
 * are of i32 except the flags in `core`. The loop does not branch on labels, because they are in no
 * order and would be mispredicted.
 */
export function round(
  starts: usize,
  targets: usize,
  core: usize,
  count: i32,
  next: usize,
  labels: usize,
  offers: usize,
): i32 {
  memory.copy(labels, next, (<usize>count) << 2);
  for (let node: usize = 0; node < <usize>count; node++) {
    store<i32>(
      offers + (node << 2),
      load<i32>(labels + (node << 2)) | (<i32>load<u8>(core + node) - 1),
    );
  }
  let messages = 0;
  let at = targets;
  for (let node: usize = 0; node < (<usize>count) << 2; node += 4) {
    const label = load<i32>(labels + node);
    const offer = load<i32>(offers + node);
    const offered = i32x4.splat(offer);
    let best = v128.load32_zero(next + node);
    for (const end = targets + (load<u32>(starts + node, 4) << 2); at < end; at += 4) {
      const other = load<u32>(at) << 2;
      messages +=
        <i32>(offer > load<i32>(labels + other)) + <i32>(load<i32>(offers + other) > label);
      v128.store32_lane(next + other, i32x4.max_s(v128.load32_zero(next + other), offered), 0);
      best = i32x4.max_s(best, v128.load32_zero(offers + other));
    }
    v128.store32_lane(next + node, best, 0);
  }
  return messages;
}
