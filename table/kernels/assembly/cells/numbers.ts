// Plain numbers from bytes, rounded exactly as Number() rounds them.
// biome-ignore-all lint/correctness/noPrecisionLoss: AssemblyScript has 64-bit integers.
import { byteAt, isDigit, MINUS, QUOTE, SPACE, unwrapped, ZERO } from './spans';

/** The powers of ten that a double holds exactly. */
const POWERS = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
  1e18, 1e19, 1e20, 1e21, 1e22,
]);
const WEIGHTS = memory.data<i16>([100, 1, 100, 1, 100, 1, 100, 1, 10000, 1, 10000, 1, 0, 0, 0, 0]);
/** For each length below 16 and place of the mark, the shuffle that right-aligns the digits. */
const SHUFFLES = memory.data(16 * 16 * 16, 16);
for (let length = 0; length < 16; length++) {
  for (let mark = 0; mark <= length; mark++) {
    const shuffle = SHUFFLES + ((length * 16 + mark) << 4);
    memory.fill(shuffle, 0x80, 16);
    for (let from = length - 1, to = 15; from >= 0; from--)
      if (from !== mark) store<u8>(shuffle + to--, from);
  }
}

const EXACT_BELOW: u64 = 1 << 53;
const SPLITTER: f64 = 134217729;

/** The rounding error of `product`, which is a × b (Dekker). */
function productError(a: f64, b: f64, product: f64): f64 {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * Divides in double-double precision. It returns NaN if the result is too near a rounding tie, or
 * without `mayRound` if the result might print with other digits.
 */
function longQuotient(digits: u64, divisor: f64, mayRound: bool): f64 {
  // Without its last 11 bits the dividend is an exact double, and so is the rest.
  const high = <f64>(<i64>(digits >> 11)) * 2048;
  const low = <f64>(<i32>(digits & 2047));
  const quotient = (high + low) / divisor;
  const back = quotient * divisor;
  const correction = (high - back + low - productError(quotient, divisor, back)) / divisor;
  const errorBound = quotient * 1e-26;
  const value = quotient + (correction + errorBound);
  if (value !== quotient + (correction - errorBound)) return NaN;
  // The digits come back if the error is below half a unit of the last one that is not a zero.
  let error = mayRound ? 0 : abs(quotient - value + correction) * divisor;
  for (let rest = digits; error > 0.4999; rest /= 10, error /= 10) if (rest % 10 !== 0) return NaN;
  return value;
}

/** Reads an unsigned number of up to 19 digits with any exponent, or returns NaN. */
function longNumber(from: usize, end: usize, mark: u32, mayRound: bool): f64 {
  let at = from;
  let digits: u64 = 0;
  for (; at < end && isDigit(byteAt(at)); at++) digits = digits * 10 + (byteAt(at) - ZERO);
  if (at === from || at - from > 19) return NaN;
  let power = 0;
  if (at < end && byteAt(at) === mark) {
    const first = ++at;
    for (; at + 8 <= end && digits < 100000000000; at += 8) {
      let word = load<u64>(at) - 0x3030303030303030;
      if (((word + 0x7676767676767676) | word) & 0x8080808080808080) break;
      word = ((word * 2561) >> 8) & 0x00ff00ff00ff00ff;
      word = ((word * 6553601) >> 16) & 0x0000ffff0000ffff;
      digits = digits * 100000000 + ((word * 42949672960001) >> 32);
    }
    for (; at < end && isDigit(byteAt(at)); at++) {
      if (digits >= 1000000000000000000) return NaN;
      digits = digits * 10 + (byteAt(at) - ZERO);
    }
    power = <i32>(first - at);
  }
  if (at < end) {
    if ((byteAt(at) | 32) !== 101) return NaN;
    const sign = byteAt(++at);
    if (sign === MINUS || sign === 43) at++;
    if (at >= end || end - at > 4) return NaN;
    let exponent = 0;
    for (; at < end; at++) {
      if (!isDigit(byteAt(at))) return NaN;
      exponent = exponent * 10 + (byteAt(at) - ZERO);
    }
    power += sign === MINUS ? -exponent : exponent;
  }
  if (abs(power) > 22) return NaN;
  const scale = load<f64>(POWERS + (abs(power) << 3));
  // Below half the limit, doubles lie closer together than decimals of this many digits do.
  if (digits >= (mayRound || power === 0 ? EXACT_BELOW : EXACT_BELOW >> 1))
    return power < 0 ? longQuotient(digits, scale, mayRound) : NaN;
  return power < 0 ? <f64>(<i64>digits) / scale : <f64>(<i64>digits) * scale;
}

/** Whether a text is empty, NA, NaN or null, which whole columns may be full of. */
function isCommonMarker(at: usize, length: u32): bool {
  if (length > 4) return false;
  const word = (load<u64>(at) | 0x20202020) & (((<u64>1) << (length << 3)) - 1);
  return length === 0 || word === 0x616e || word === 0x6e616e || word === 0x6c6c756e;
}

/**
 * Writes a double for each span, or NaN if it is empty. The rows of cells in any other form go to
 * `odd`, and their count is returned. Quotes around a number are accepted only if `mayBeQuoted`.
 * A whole number with a zero in front may be a code, and is odd unless it has at most `padded` digits.
 * Without `mayRound`, so is a number with digits that its double may not keep.
 */
export function numbers(
  spans: usize,
  stride: usize,
  rows: i32,
  mark: u32,
  mayBeQuoted: bool,
  padded: u32,
  takesMarkers: bool,
  mayRound: bool,
  out: usize,
  odd: usize,
): i32 {
  const zeros = i8x16.splat(<i8>ZERO);
  const pastNine = i8x16.splat(118);
  const pairWeights = i16x8.splat(2561);
  const quadWeights = v128.load(WEIGHTS);
  const halfWeights = v128.load(WEIGHTS, 16);
  let odds = 0;
  for (let row = 0, span = spans; row < rows; row++, span += stride) {
    let at = <usize>load<u32>(span);
    let end = <usize>load<u32>(span, 4);
    if (at === end) {
      store<f64>(out + (row << 3), NaN);
      continue;
    }
    let first = byteAt(at);
    if (first <= QUOTE && mayBeQuoted) {
      const inner = unwrapped(at, end);
      at = <usize>inner;
      end = <usize>(inner >> 32);
      first = at < end ? byteAt(at) : SPACE;
    }
    // The sign is applied without a branch, which would be mispredicted half the time.
    const negative = <u32>(first === MINUS);
    at += negative;
    const length = <u32>(end - at);
    const digits = i8x16.sub(v128.load(at), zeros);
    const others = i8x16.bitmask(i8x16.add_sat_u(digits, pastNine)) & ((1 << length) - 1);
    const whole = <u32>ctz(others | (1 << length));
    const unmarked = <i32>(others !== 0) & <i32>(byteAt(at + whole) !== mark);
    let value: f64;
    if (((others & (others - 1)) | unmarked | <i32>(whole === 0) | (length >> 4)) === 0) {
      const aligned = i8x16.swizzle(digits, v128.load(SHUFFLES + ((length * 16 + whole) << 4)));
      const pairs = i16x8.shr_u(i16x8.mul(aligned, pairWeights), 8);
      const quads = i32x4.dot_i16x8_s(pairs, quadWeights);
      const halves = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_u(quads, quads), halfWeights);
      const both = i64x2.extract_lane(halves, 0);
      const decimals = length - whole - <u32>(others !== 0);
      value = <f64>((both & 0xffffffff) * 100000000 + (both >> 32));
      value /= load<f64>(POWERS + (decimals << 3));
      if (<i32>(byteAt(at) === ZERO) & <i32>(others === 0) & <i32>(length > padded))
        store<i32>(odd + (odds++ << 2), row);
    } else {
      value =
        byteAt(at) === ZERO && isDigit(byteAt(at + 1)) ? NaN : longNumber(at, end, mark, mayRound);
      // biome-ignore lint/suspicious/noGlobalIsNan: AssemblyScript has this one built in.
      if (isNaN(value) && (negative !== 0 || !takesMarkers || !isCommonMarker(at, length)))
        store<i32>(odd + (odds++ << 2), row);
    }
    store<u64>(out + (row << 3), reinterpret<u64>(value) | ((<u64>negative) << 63));
  }
  return odds;
}
