// Parquet's encodings of values and levels.

let cursor: usize = 0;

function readVarint(end: usize): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; cursor < end; shift += 7) {
    const byte = <u64>load<u8>(cursor++);
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
  cursor = end + 1;
  return 0;
}

function readZigzag(end: usize): u64 {
  const value = readVarint(end);
  return (value >> 1) ^ (0 - (value & 1));
}

/** The positions of the bytes of four packed values, of which the first starts at the bit `first`. */
function laneBytes(first: u32, width: u32): v128 {
  const bits = i32x4(first, first + width, first + 2 * width, first + 3 * width);
  const starts = i32x4.mul(i32x4.shr_u(bits, 3), i32x4.splat(0x01010101));
  return i32x4.add(starts, i32x4.splat(0x03020100));
}

function laneShifts(first: u32, width: u32): v128 {
  return i32x4(
    128 >> (first & 7),
    128 >> ((first + width) & 7),
    128 >> ((first + 2 * width) & 7),
    128 >> ((first + 3 * width) & 7),
  );
}

/** Decodes `count` u32 of `width` bits from runs and bit-packed groups. Returns whether they were there. */
export function hybrid(from: usize, end: usize, width: u32, count: u32, out: usize): bool {
  if (width > 32) return false;
  const mask = ((<u64>1) << width) - 1;
  const limit = out + (count << 2);
  if (width === 0) memory.fill(out, 0, count << 2);
  // Each lane takes the four bytes that hold its value. Lanes cannot be shifted by different counts,
  // so a multiplication moves every value to bit 7.
  const odd = (width & 1) << 2;
  const lowBytes = laneBytes(0, width);
  const highBytes = laneBytes(odd, width);
  const lowShifts = laneShifts(0, width);
  const highShifts = laneShifts(odd, width);
  const masks = i32x4.splat(<i32>mask);
  cursor = from;
  for (let to = width === 0 ? limit : out; to < limit; ) {
    const header = readVarint(end);
    let at = cursor;
    const left = <u64>((limit - to) >> 2);
    const size = <usize>min(header & 1 ? ((header >> 1) & 0xffffffff) << 3 : header >> 1, left);
    const stop = to + (size << 2);
    if ((header & 1) === 0) {
      cursor += (width + 7) >> 3;
      if (cursor > end) return false;
      const value = i32x4.splat(<i32>(load<u64>(at) & mask));
      for (; to < stop; to += 16) v128.store(to, value);
    } else {
      if (<u64>at + ((<u64>size * width + 7) >> 3) > <u64>end) return false;
      // A group of eight values takes `width` bytes.
      if (width <= 25) {
        const half = width >> 1;
        for (; to < stop; to += 32, at += width) {
          const low = i32x4.mul(i8x16.swizzle(v128.load(at), lowBytes), lowShifts);
          const high = i32x4.mul(i8x16.swizzle(v128.load(at + half), highBytes), highShifts);
          v128.store(to, v128.and(i32x4.shr_u(low, 7), masks));
          v128.store(to, v128.and(i32x4.shr_u(high, 7), masks), 16);
        }
      } else {
        for (; to < stop; at += width)
          for (let bit: u32 = 0; bit < width << 3; bit += width, to += 4)
            store<u32>(to, <u32>((load<u64>(at + (bit >> 3)) >> (bit & 7)) & mask));
      }
      cursor = at;
    }
    to = stop;
  }
  return true;
}

/**
 * Returns how many of `count` definition levels equal `top`, or -1 if the data is damaged. The
 * levels are written to `out` unless all do.
 */
export function levels(from: usize, end: usize, top: u32, count: u32, out: usize): i32 {
  cursor = from;
  const header = readVarint(end);
  if (
    (header & 1) === 0 &&
    header >> 1 >= <u64>count &&
    cursor < end &&
    <u32>load<u8>(cursor) === top
  )
    return count;
  if (!hybrid(from, end, 32 - clz(top), count, out)) return -1;
  let defined = 0;
  for (let at = out; at < out + (count << 2); at += 4) defined += <i32>(load<u32>(at) === top);
  return defined;
}

/** Decodes DELTA_BINARY_PACKED into plain integers of `size` bytes. Returns where it ends, or 0. */
export function delta(from: usize, end: usize, count: u32, size: u32, out: usize): usize {
  cursor = from;
  const perBlock = <u32>readVarint(end);
  const miniblocks = <u32>readVarint(end);
  if (readVarint(end) < <u64>count || miniblocks === 0 || miniblocks > perBlock >> 3) return 0;
  const perMiniblock = perBlock / miniblocks;
  let value = readZigzag(end);
  // Each value is stored with eight bytes, and the next overwrites what is too much.
  store<u64>(out, value);
  const limit = out + count * size;
  for (let to = out + size; to < limit; ) {
    const least = readZigzag(end);
    const widths = cursor;
    cursor += miniblocks;
    if (cursor > end) return 0;
    for (let miniblock: u32 = 0; miniblock < miniblocks && to < limit; miniblock++) {
      const width = <u64>load<u8>(widths + miniblock);
      const mask = width === 64 ? ~(<u64>0) : ((<u64>1) << width) - 1;
      const taken = min(perMiniblock, <u32>(limit - to) / size);
      if (width > 64 || <u64>cursor + ((width * taken + 7) >> 3) > <u64>end) return 0;
      let bit: u64 = 0;
      for (const stop = to + taken * size; to < stop; to += size, bit += width) {
        const at = cursor + <usize>(bit >> 3);
        const bits =
          (load<u64>(at) >> (bit & 7)) | (((<u64>load<u8>(at, 8)) << 1) << (63 - (bit & 7)));
        value += least + (bits & mask);
        store<u64>(to, value);
      }
      cursor = <usize>min(<u64>end, <u64>cursor + ((width * perMiniblock) >> 3));
    }
  }
  return cursor > end ? 0 : cursor;
}

/** Decodes BYTE_STREAM_SPLIT into plain values of `size` bytes. */
export function unsplit(from: usize, count: u32, size: u32, out: usize): void {
  for (let byte: u32 = 0; byte < size; byte++)
    for (let i: u32 = 0; i < count; i++)
      store<u8>(out + i * size + byte, load<u8>(from + byte * count + i));
}

/** Whether a text begins inside a character, which a check of all texts together would miss. */
function beginsInside(at: usize, length: usize): bool {
  return (load<u8>(at) & 0xc0) === 0x80 && length > 0;
}

/**
 * Copies plain byte arrays end to end, and writes to `ends` the offset after each, counted from
 * `base`. Returns their total length, or -1 if they are damaged or one begins inside a character.
 */
export function plainTexts(
  from: usize,
  end: usize,
  count: u32,
  base: u32,
  bytes: usize,
  ends: usize,
): i32 {
  let at = from;
  let size: usize = 0;
  for (let i: u32 = 0; i < count; i++) {
    const length = <usize>load<u32>(at);
    at += 4;
    if (at > end || length > end - at || beginsInside(at, length)) return -1;
    v128.store(bytes + size, v128.load(at));
    for (let j: usize = 16; j < length; j += 16) v128.store(bytes + size + j, v128.load(at + j));
    at += length;
    size += length;
    store<u32>(ends + (i << 2), base + size);
  }
  return size;
}

/** Like `plainTexts`, for DELTA_LENGTH_BYTE_ARRAY. */
export function deltaTexts(
  from: usize,
  end: usize,
  count: u32,
  base: u32,
  bytes: usize,
  ends: usize,
): i32 {
  const first = delta(from, end, count, 4, ends);
  if (first === 0) return -1;
  let size: usize = 0;
  for (let i: u32 = 0; i < count; i++) {
    const length = <usize>load<u32>(ends + (i << 2));
    if (length > end - first - size || beginsInside(first + size, length)) return -1;
    size += length;
    store<u32>(ends + (i << 2), base + size);
  }
  memory.copy(bytes, first, size);
  return size;
}
