// The tokenizer of JSON Lines. It takes a line only if all of it is valid JSON, in which Python's
// NaN and Infinity count as numbers. Every function returns the address after what it skipped, or 0.
// biome-ignore-all lint/correctness/noPrecisionLoss: AssemblyScript has 64-bit integers.
import {
  BACKSLASH,
  byteAt,
  CR,
  isDigit,
  LF,
  MINUS,
  QUOTE,
  SPACE,
  stopAt,
  TAB,
  ZERO,
} from './spans';

const COMMA: u32 = 44;
const COLON: u32 = 58;
const OPEN_ARRAY: u32 = 91;
const OPEN_OBJECT: u32 = 123;
const CLOSE_OBJECT: u32 = 125;
const NULL: u32 = 0x6c6c756e;
const NAN: u32 = 0x4e614e;
const TRUE: u32 = 0x65757274;
const FALS: u32 = 0x736c6166;
const INFINITY: u64 = 0x7974696e69666e49;
/** The bytes of an entry in the table of keys: the key's address, its length and its span's offset. */
const KEY_BYTES: usize = 12;

function skipBlanks(from: usize): usize {
  let at = from;
  while (byteAt(at) === SPACE || byteAt(at) === TAB) at++;
  return at;
}

function skipDigits(from: usize): usize {
  let at = from;
  while (isDigit(byteAt(at))) at++;
  return at === from ? 0 : at;
}

function skipString(from: usize): usize {
  let at = from + 1;
  while (true) {
    const byte = byteAt(at);
    if (byte === QUOTE) return at + 1;
    if (byte < SPACE) return 0;
    if (byte !== BACKSLASH) {
      const bytes = v128.load(at);
      const marks = v128.or(
        i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)),
        i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)),
      );
      at += ctz(i8x16.bitmask(v128.or(marks, i8x16.le_u(bytes, i8x16.splat(31)))) | 0x10000);
      continue;
    }
    const escaped = byteAt(at + 1);
    at += 2;
    if (escaped === 117) {
      for (const end = at + 4; at < end; at++)
        if (!isDigit(byteAt(at)) && (byteAt(at) | 32) - 97 > 5) return 0;
    } else if (escaped !== QUOTE && escaped !== BACKSLASH && escaped !== 47) {
      // The set bits are the letters b, f, n, r and t.
      if (escaped - 97 > 25 || ((0xa2022 >> (escaped - 97)) & 1) === 0) return 0;
    }
  }
}

function skipNumber(from: usize): usize {
  let at = from + <usize>(byteAt(from) === MINUS);
  if (load<u64>(at) === INFINITY) return at + 8;
  at = byteAt(at) === ZERO ? at + 1 : skipDigits(at);
  if (at !== 0 && byteAt(at) === 46) at = skipDigits(at + 1);
  if (at === 0 || (byteAt(at) | 32) !== 101) return at;
  const sign = byteAt(++at);
  return skipDigits(at + <usize>(sign === MINUS || sign === 43));
}

function skipValue(from: usize, depth: i32): usize {
  const first = byteAt(from);
  if (first === QUOTE) return skipString(from);
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) {
    const word = load<u32>(from);
    if (word === NULL || word === TRUE) return from + 4;
    if (word === FALS && byteAt(from + 4) === 101) return from + 5;
    return (word & 0xffffff) === NAN ? from + 3 : skipNumber(from);
  }
  if (depth === 0) return 0;
  // Each closing bracket is two codes after its opening one.
  let at = skipBlanks(from + 1);
  if (byteAt(at) === first + 2) return at + 1;
  while (true) {
    if (first === OPEN_OBJECT) {
      at = byteAt(at) === QUOTE ? skipString(at) : 0;
      if (at === 0) return 0;
      at = skipBlanks(at);
      if (byteAt(at) !== COLON) return 0;
      at = skipBlanks(at + 1);
    }
    at = skipValue(at, depth - 1);
    if (at === 0) return 0;
    at = skipBlanks(at);
    if (byteAt(at) !== COMMA) return byteAt(at) === first + 2 ? at + 1 : 0;
    at = skipBlanks(at + 1);
  }
}

/**
 * Splits up to `most` lines into `width` spans each, and returns how many it took. A key that is
 * absent or null has an empty span. It skips blank lines, and stops at a line that is invalid, nests
 * deeper than `depth` or has a key that is not in the table. `starts` gets each line's address.
 */
export function splitJson(
  from: usize,
  limit: usize,
  width: u32,
  most: i32,
  spans: usize,
  starts: usize,
  keys: usize,
  keyCount: u32,
  depth: i32,
): i32 {
  const keysEnd = keys + keyCount * KEY_BYTES;
  const quotes = i8x16.splat(<i8>QUOTE);
  const backslashes = i8x16.splat(<i8>BACKSLASH);
  const controls = i8x16.splat(31);
  const zeros = i8x16.splat(<i8>ZERO);
  const pastNine = i8x16.splat(118);
  let at = from;
  let rows = 0;
  let row = spans;
  while (rows < most && at < limit) {
    const start = at;
    if (byteAt(at) <= SPACE) {
      at = skipBlanks(at);
      if (byteAt(at) === LF || byteAt(at) === CR) {
        at++;
        continue;
      }
    }
    for (let span = row; span < row + (width << 3); span += 16) v128.store(span, i32x4.splat(0));
    let closed = false;
    // Keys mostly come in the table's order, so each search begins after the last match.
    let key = keys;
    for (let separator = OPEN_OBJECT; byteAt(at) === separator; separator = COMMA) {
      if (byteAt(++at) === SPACE) at++;
      if (byteAt(at) <= SPACE) at = skipBlanks(at);
      const head = v128.load(at);
      let untried = keyCount;
      for (; untried > 0; untried--, key += KEY_BYTES) {
        if (key === keysEnd) key = keys;
        const text = load<u32>(key);
        const length = load<u32>(key, 4);
        let same = <u32>ctz(~i8x16.bitmask(i8x16.eq(head, v128.load(text))));
        for (let compared: u32 = 16; same === compared && same < length; compared += 16)
          same += ctz(~i8x16.bitmask(i8x16.eq(v128.load(at + same), v128.load(text + same))));
        if (same >= length) break;
      }
      if (untried === 0) break;
      at += load<u32>(key, 4);
      if (byteAt(at) !== COLON) at = skipBlanks(at);
      if (byteAt(at) !== COLON) break;
      if (byteAt(++at) === SPACE) at++;
      if (byteAt(at) <= SPACE) at = skipBlanks(at);

      // Short plain strings and decimals are found with one load and no loop.
      const first = byteAt(at);
      let end: usize = 0;
      if (first === QUOTE) {
        const bytes = v128.load(at, 1);
        const marks = v128.or(i8x16.eq(bytes, quotes), i8x16.eq(bytes, backslashes));
        const low = i8x16.eq(i8x16.min_u(bytes, controls), bytes);
        const close = at + 1 + ctz(i8x16.bitmask(v128.or(marks, low)) | 0x10000);
        if (byteAt(close) === QUOTE) end = close + 1;
      } else {
        const digits = at + <usize>(first === MINUS);
        const values = i8x16.sub(v128.load(digits), zeros);
        const others = i8x16.bitmask(i8x16.add_sat_u(values, pastNine)) | 0x30000;
        const whole = <usize>ctz(others);
        const point = byteAt(digits + whole) === 46;
        const length = select<usize>(ctz(others & (others - 1)), whole, point);
        const badWhole = <i32>(whole === 0) | (<i32>(byteAt(digits) === ZERO) & <i32>(whole > 1));
        const badRest = <i32>(length === whole + 1) | <i32>((byteAt(digits + length) | 32) === 101);
        if ((badWhole | badRest | <i32>(length >= 16)) === 0) end = digits + length;
      }
      let filled = end;
      if (end === 0) {
        end = skipValue(at, depth - 1);
        if (end === 0) break;
        filled = (first | 32) === 110 ? at : end;
      }
      const offset = load<i32>(key, 8);
      if (offset >= 0) {
        store<u32>(row + offset, at);
        store<u32>(row + offset, filled, 4);
      }
      key += KEY_BYTES;
      at = byteAt(end) <= SPACE ? skipBlanks(end) : end;
      closed = byteAt(at) === CLOSE_OBJECT;
    }
    if (closed && byteAt(++at) !== LF) {
      at = skipBlanks(at);
      closed = byteAt(at) === LF || byteAt(at) === CR;
    }
    if (!closed) {
      at = start;
      break;
    }
    at++;
    row += width << 3;
    store<u32>(starts + (rows++ << 2), start);
  }
  stopAt(at);
  return rows;
}
