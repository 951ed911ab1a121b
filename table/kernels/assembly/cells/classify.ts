// Counts the kinds of a column's JSON values for type inference, where the kind is plain to see.
import { BACKSLASH, byteAt, hasLength, isDigit, MINUS, QUOTE } from './spans';
import { mayBeMarker } from './texts';
import { nanos, wallClock } from './times';

/** The kinds, in the order of `JSON_KINDS` in the wrapper. */
const NUMBER = 0;
const BOOLEAN = 1;
const TIME = 2;
const TEXT = 3;
const QUOTED_NUMBER = 4;
const VECTOR = 5;
const NESTED = 6;
const FINE_TIME = 7;
const UNKNOWN = 8;

/** How the names of the months and weekdays begin, in lower case, as little-endian words. */
const DATE_WORDS = memory.data<u32>([
  0x6e616a, 0x626566, 0x72616d, 0x727061, 0x79616d, 0x6e756a, 0x6c756a, 0x677561, 0x706573,
  0x74636f, 0x766f6e, 0x636564, 0x6e6f6d, 0x657574, 0x646577, 0x756874, 0x697266, 0x746173,
  0x6e7573, 0x6e7573,
]);

function allDigits(from: usize, end: usize): bool {
  for (let at = from; at < end; at++) if (!isDigit(byteAt(at))) return false;
  return true;
}

/** Whether a text begins as a UUID does, with a letter that no date has in that place. */
function isUuid(at: usize, length: usize): bool {
  if (length !== 36 || byteAt(at + 8) !== MINUS || byteAt(at + 13) !== MINUS) return false;
  let letters = 0;
  for (let i = at; i < at + 8; i++) {
    if ((byteAt(i) | 32) - 97 < 6) letters++;
    else if (!isDigit(byteAt(i))) return false;
  }
  return letters > 0;
}

/** The size of a valid JSON array of plain numbers, 0 if it is plainly of other values, and else -1. */
function vectorSize(from: usize, end: usize): i32 {
  const first = byteAt(from + 1);
  if (first === QUOTE || first === 91 || first === 93 || first === 123) return 0;
  let size = 1;
  let hasDigits = false;
  // The digits of a whole part are counted, since 16 of them may be a long identifier.
  for (let at = from + 1, digits = 0; at < end - 1; at++) {
    const byte = byteAt(at);
    if (isDigit(byte)) {
      hasDigits = true;
      if (++digits >= 16) return -1;
    } else if (byte === 44) {
      size++;
      digits = 0;
    } else if (byte === 46) digits = i32.MIN_VALUE;
    else if (byte !== 32 && byte !== MINUS && byte !== 43 && (byte | 32) !== 101) return -1;
  }
  return hasDigits ? size : -1;
}

/** Whether an escape begins here, other than the \u of a character that is not ASCII. */
function escapesAscii(at: usize): bool {
  if (byteAt(at) !== BACKSLASH) return false;
  return byteAt(at + 1) !== 117 || (load<u16>(at, 2) === 0x3030 && byteAt(at + 4) < 56);
}

function kindOfString(at: usize, end: usize): i32 {
  const length = end - at;
  if (length === 0 || mayBeMarker(at, length)) return UNKNOWN;
  const first = byteAt(at);
  if (isDigit(first)) {
    if (length < 16 && allDigits(at, end)) return QUOTED_NUMBER;
    if (isUuid(at, length)) return TEXT;
    return wallClock(at, end, 0) < Infinity ? (nanos === 0 ? TIME : FINE_TIME) : UNKNOWN;
  }
  if (first === BACKSLASH) return length > 6 && !escapesAscii(at) ? TEXT : UNKNOWN;
  if ((first | 32) - 97 > 25) return first >= 128 ? TEXT : UNKNOWN;
  // An escape among the first letters could spell a month or a marker.
  if (escapesAscii(at + 1) || escapesAscii(at + 2) || escapesAscii(at + 3)) return UNKNOWN;
  const word = i32x4.splat((load<u32>(at) | 0x202020) & 0xffffff);
  let found = i32x4.eq(word, v128.load(DATE_WORDS));
  found = v128.or(found, i32x4.eq(word, v128.load(DATE_WORDS, 16)));
  found = v128.or(found, i32x4.eq(word, v128.load(DATE_WORDS, 32)));
  found = v128.or(found, i32x4.eq(word, v128.load(DATE_WORDS, 48)));
  found = v128.or(found, i32x4.eq(word, v128.load(DATE_WORDS, 64)));
  return v128.any_true(found) ? UNKNOWN : TEXT;
}

/**
 * Writes the count of each kind to `counts`. The first value of each kind is left out, so that the
 * caller has an example, and goes to `odd` with every value of an unknown kind. It returns their count.
 */
export function classify(
  spans: usize,
  stride: usize,
  rows: i32,
  oddLengths: u32,
  counts: usize,
  odd: usize,
): i32 {
  memory.fill(counts, 0, UNKNOWN << 2);
  let odds = 0;
  let seen = 0;
  let firstSize = 0;
  for (let row = 0, span = spans; row < rows; row++, span += stride) {
    const at = <usize>load<u32>(span);
    const end = <usize>load<u32>(span, 4);
    if (at === end) continue;
    const first = byteAt(at);
    let kind = UNKNOWN;
    if (first === QUOTE) {
      if (!hasLength(oddLengths, end - at - 2)) kind = kindOfString(at + 1, end - 1);
    } else if (first - MINUS < 13) {
      // A long whole number may be an identifier that a double cannot hold.
      if (end - at < 16 || !allDigits(at + 1, end)) kind = NUMBER;
    } else if (first === 116 || first === 102) kind = BOOLEAN;
    else if (first === 123) kind = NESTED;
    else if (first === 91) {
      const size = vectorSize(at, end);
      if (firstSize <= 0) firstSize = size;
      if (size === 0) kind = NESTED;
      else if (size > 0 && size === firstSize) kind = VECTOR;
    }
    if ((seen >> kind) & 1) store<i32>(counts + (kind << 2), load<i32>(counts + (kind << 2)) + 1);
    else {
      if (kind !== UNKNOWN) seen |= 1 << kind;
      store<i32>(odd + (odds++ << 2), row);
    }
  }
  return odds;
}
