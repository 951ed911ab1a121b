// Text that BlockBuilder would keep as it is written, and booleans.
import { BACKSLASH, byteAt, hasLength, QUOTE, SPACE, unwrapped } from './spans';

/** The rules of `texts`, as bits. */
const VERBATIM = 1;
const IN_JSON = 2;
const ASCII_ONLY = 4;
const UNESCAPES = 8;
const BACKSLASH_ESCAPES = 16;
/** The code of a cell that the caller must read. */
const ODD = -2;

/** Whether a text of this length could be a marker of a missing value, such as NA, k.A. or ?. */
export function mayBeMarker(at: usize, length: usize): bool {
  if (length > 4) return false;
  const first = byteAt(at) | 32;
  if (first !== 110) return first - 97 > 25 ? byteAt(at) - 48 > 9 : byteAt(at + 1) === 46;
  const second = byteAt(at + 1) | 32;
  return length > 1 && (second === 97 || second === 117 || second - 46 < 2);
}

/** Whether UTF-8 text may begin or end with one of the spaces that lie beyond ASCII. */
function mayNeedTrimming(from: usize, end: usize): bool {
  if (load<u16>(from) === 0xa0c2 || load<u16>(end - 2) === 0xa0c2) return true;
  const first = byteAt(from);
  const last = byteAt(end - 3);
  return first - 0xe1 < 3 || first === 0xef || last - 0xe1 < 3 || last === 0xef;
}

/**
 * Copies the text of each span to `bytes`, as a dictionary entry of its own. The first gets the code
 * `firstCode` and begins at `firstByte`; `ends` gets the offset after each. An empty span has the
 * code -1. The rows of other cells go to `odd`. It returns their count, and in the high half that of
 * the entries.
 */
export function texts(
  spans: usize,
  stride: usize,
  rows: i32,
  rules: i32,
  oddLengths: u32,
  firstCode: i32,
  firstByte: u32,
  codes: usize,
  ends: usize,
  bytes: usize,
  odd: usize,
): i32 {
  const escapes = i8x16.splat(<i8>(rules & IN_JSON ? BACKSLASH : QUOTE));
  const others = i8x16.splat(<i8>(rules & (IN_JSON | BACKSLASH_ESCAPES) ? BACKSLASH : QUOTE));
  let odds = 0;
  let entries = 0;
  let to = bytes;
  for (let row = 0, span = spans; row < rows; row++, span += stride) {
    let at = <usize>load<u32>(span);
    let end = <usize>load<u32>(span, 4);
    if (at === end) {
      store<i32>(codes + (row << 2), -1);
      continue;
    }
    let plain = (rules & IN_JSON) === 0;
    if (byteAt(at) === QUOTE) {
      plain = end - at >= 2 && byteAt(end - 1) === QUOTE;
      at++;
      end -= <usize>plain;
    } else if ((rules & VERBATIM) === 0) {
      while (at < end && byteAt(at) === SPACE) at++;
      while (at < end && byteAt(end - 1) === SPACE) end--;
    }
    const length = end - at;
    let escaped = 0;
    let high = 0;
    for (let i: usize = 0; i < length; i += 16) {
      const piece = v128.load(at + i);
      v128.store(to + i, piece);
      const inside = (1 << min<u32>(<u32>(length - i), 16)) - 1;
      escaped |= i8x16.bitmask(v128.or(i8x16.eq(piece, escapes), i8x16.eq(piece, others))) & inside;
      high |= i8x16.bitmask(piece) & inside;
    }
    if (escaped !== 0 || hasLength(oddLengths, length)) plain = false;
    if (high !== 0 && rules & ASCII_ONLY) plain = false;
    // An apostrophe may be there to keep a spreadsheet from running the text, and "" may be a whole row.
    if (rules & UNESCAPES && byteAt(at) === 39) plain = false;
    if (length === 0 && (rules & IN_JSON) === 0) plain = false;
    if (plain && (rules & VERBATIM) === 0) {
      const edges = byteAt(at) > SPACE && byteAt(end - 1) > SPACE;
      plain = edges && !mayBeMarker(at, length) && (high === 0 || !mayNeedTrimming(at, end));
    }
    if (plain) {
      to += length;
      store<i32>(codes + (row << 2), firstCode + entries);
      store<u32>(ends + (entries++ << 2), firstByte + <u32>(to - bytes));
    } else {
      store<i32>(codes + (row << 2), ODD);
      store<i32>(odd + (odds++ << 2), row);
    }
  }
  return odds | (entries << 16);
}

/** Writes 1 for true and 0 for false, in any letter case, and otherwise behaves as `times` does. */
export function booleans(
  spans: usize,
  stride: usize,
  rows: i32,
  oddLengths: u32,
  out: usize,
  odd: usize,
): i32 {
  let odds = 0;
  for (let row = 0, span = spans; row < rows; row++, span += stride) {
    let value: f64 = NaN;
    if (load<u32>(span) < load<u32>(span, 4)) {
      const inner = unwrapped(load<u32>(span), load<u32>(span, 4));
      const length = <usize>(inner >> 32) - <usize>inner;
      const word = (load<u64>(<usize>inner) | 0x2020202020) & (((<u64>1) << (length << 3)) - 1);
      const isTrue = word === 0x65757274;
      if (length <= 5 && (isTrue || word === 0x65736c6166) && !hasLength(oddLengths, length))
        value = <f64>(<i32>isTrue);
      else store<i32>(odd + (odds++ << 2), row);
    }
    store<f64>(out + (row << 3), value);
  }
  return odds;
}

/** Lists in `odd` the rows whose spans are not empty, and returns their count. */
export function filled(spans: usize, stride: usize, rows: i32, odd: usize): i32 {
  let odds = 0;
  for (let row = 0, span = spans; row < rows; row++, span += stride)
    if (load<u32>(span) < load<u32>(span, 4)) store<i32>(odd + (odds++ << 2), row);
  return odds;
}
