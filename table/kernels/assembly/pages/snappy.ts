// Snappy's raw format. Columns of doubles compress into a few bytes for each element, in an order
// that cannot be predicted, so short literals and copies share one path that has no branch.

/** For each tag: the element's length, and the mask and the high bits of its offset. */
const ELEMENTS = memory.data(256 * 8, 8);
for (let tag = 0; tag < 256; tag++) {
  const kind = tag & 3;
  const length = kind === 1 ? ((tag >> 2) & 7) + 4 : (tag >> 2) + 1;
  const entry = ELEMENTS + (tag << 3);
  // An element with a four-byte offset is given a length that the short path does not take.
  store<u8>(entry, kind === 3 ? 255 : length);
  store<u16>(entry, kind === 1 ? 0xff : kind === 2 ? 0xffff : 0, 2);
  // A literal gets an offset that passes the test for overlap.
  store<u16>(entry, kind === 1 ? (tag >> 5) << 8 : kind === 0 ? 16 : 0, 4);
}

/** Decompresses into `start` up to `limit`, and returns whether the data fills that exactly. */
export function snappy(input: usize, end: usize, start: usize, limit: usize): bool {
  let from = input;
  let to = start;
  // The data begins with its length, which the caller knows.
  while (from < end && load<u8>(from++) >= 0x80);
  while (from < end) {
    // Each short element moves at most 17 bytes on, so this many need no check of either end.
    let safe = to - start < 16 ? 0 : min(end - from, limit - to) >> 5;
    for (; safe > 0; safe--) {
      const tag = <usize>load<u8>(from);
      const entry = tag << 3;
      const length = <usize>load<u8>(entry, ELEMENTS);
      const offset = <usize>(
        ((load<u32>(from, 1) & load<u16>(entry, ELEMENTS + 2)) | load<u16>(entry, ELEMENTS + 4))
      );
      if (length > 16 || offset < length || offset > to - start) break;
      const kind = tag & 3;
      v128.store(to, v128.load(select<usize>(to - offset, from + 1, kind)));
      to += length;
      // The size is worked out, since a second load would lengthen the chain from tag to tag.
      from = select<usize>(from + 1 + kind, from + 2 + (tag >> 2), kind);
    }
    if (from >= end) break;

    const tag = <u32>load<u8>(from++);
    const kind = tag & 3;
    let length = <usize>(tag >> 2) + 1;
    if (kind === 0) {
      if (length > 60) {
        const bytes = length - 60;
        length = <usize>(load<u32>(from) & (<u32>0xffffffff >> (32 - (bytes << 3)))) + 1;
        from += bytes;
      }
      if (from > end || length > end - from || length > limit - to) return false;
      if (length > 64) memory.copy(to, from, length);
      else for (let i: usize = 0; i < length; i += 16) v128.store(to + i, v128.load(from + i));
      from += length;
    } else {
      let offset = <usize>load<u32>(from);
      if (kind === 1) {
        length = ((tag >> 2) & 7) + 4;
        offset = (offset & 0xff) | ((tag >> 5) << 8);
      } else if (kind === 2) offset &= 0xffff;
      from += kind === 3 ? 4 : kind;
      if (offset === 0 || offset > to - start || length > limit - to) return false;
      const copied = to - offset;
      if (offset >= 8)
        for (let i: usize = 0; i < length; i += 8) store<u64>(to + i, load<u64>(copied + i));
      else for (let i: usize = 0; i < length; i++) store<u8>(to + i, load<u8>(copied + i));
    }
    to += length;
  }
  return from === end && to === limit;
}
