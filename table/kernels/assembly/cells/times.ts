// The common forms of a time, with the results of parseTime.
import { byteAt, hasLength, isDigit, MINUS, QUOTE, SPACE, unwrapped, ZERO } from './spans';

const DAY_FIRST = 1;
const COLON: u32 = 58;
const POINT: u32 = 46;
/** What `twoDigits` gives for anything else. It is past the range of every part of a time. */
const INVALID = 100000;
const MONTH_DAYS = memory.data<u8>([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);

/** The minutes east of UTC of the time that `wallClock` read last, or NaN. */
let offset: f64 = NaN;
let anyOffset = false;
/** The nanoseconds of that time after its millisecond. */
export let nanos: u32 = 0;
let anyNanos = false;

function twoDigits(at: usize): i32 {
  const tens = byteAt(at) - ZERO;
  const ones = byteAt(at + 1) - ZERO;
  return max(tens, ones) < 10 ? tens * 10 + ones : INVALID;
}

/** The days since 1970, counted in years that begin in March so that a leap day comes last. */
function dayNumber(year: i32, month: i32, day: i32): i32 {
  const years = <u32>(year - <i32>(month < 3));
  const months = <u32>(month + (month < 3 ? 9 : -3));
  const before = years * 365 + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5;
  return <i32>before + day - 719469;
}

/** Reads Z, +01, +0100 or +01:00 into `offset`, and returns whether it is one of them. */
function readOffset(at: usize, end: usize): bool {
  const sign = byteAt(at);
  const length = end - at;
  offset = 0;
  if (length === 1) return sign === 90;
  if (sign !== MINUS && sign !== 43) return false;
  if (length !== 3 && length !== 5 && (length !== 6 || byteAt(at + 3) !== COLON)) return false;
  const hours = twoDigits(at + 1);
  const minutes = length === 3 ? 0 : twoDigits(end - 2);
  offset = <f64>((hours * 60 + minutes) * (sign === MINUS ? -1 : 1));
  return hours <= 18 && minutes <= 59;
}

/**
 * Reads a time such as 2024-01-31T09:30:00.250+01:00, or returns NaN. With an `order` of 1 (day
 * first) or 2 (month first), the date may also be like 31.01.2024 or 1/31/2024.
 */
export function wallClock(from: usize, end: usize, order: i32): f64 {
  if (end - from < 8 || end - from > 40) return NaN;
  let at = from;
  let year = twoDigits(at) * 100 + twoDigits(at + 2);
  let month: i32;
  let day: i32;
  if (year < 10000) {
    // The three separators, which are -, . and /, have consecutive codes.
    if (byteAt(at + 4) - MINUS > 2 || byteAt(at + 7) - MINUS > 2) return NaN;
    month = twoDigits(at + 5);
    day = twoDigits(at + 8);
    at += 10;
  } else {
    if (order === 0 || !isDigit(byteAt(at))) return NaN;
    let a = byteAt(at++) - ZERO;
    if (isDigit(byteAt(at))) a = a * 10 + byteAt(at++) - ZERO;
    const separator = byteAt(at++);
    if (separator - MINUS > 2 || !isDigit(byteAt(at))) return NaN;
    let b = byteAt(at++) - ZERO;
    if (isDigit(byteAt(at))) b = b * 10 + byteAt(at++) - ZERO;
    if (byteAt(at) !== separator) return NaN;
    year = twoDigits(at + 1) * 100 + twoDigits(at + 3);
    day = order === DAY_FIRST ? a : b;
    month = order === DAY_FIRST ? b : a;
    at += 5;
  }
  if (at > end || year < 1 || year > 9999 || month < 1 || month > 12 || day < 1) return NaN;
  if (day > <i32>byteAt(MONTH_DAYS + month)) {
    const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
    if (month !== 2 || day !== 29 || !leap) return NaN;
  }
  const midnight = <f64>dayNumber(year, month, day) * 86400000;
  nanos = 0;
  offset = NaN;
  if (at === end) return midnight;

  if (byteAt(at) !== SPACE && byteAt(at) !== 84) return NaN;
  let hours = twoDigits(++at);
  if (hours === INVALID && isDigit(byteAt(at))) hours = byteAt(at--) - ZERO;
  const minutes = twoDigits(at + 3);
  if (byteAt(at + 2) !== COLON || hours > 23 || minutes > 59) return NaN;
  at += 5;
  let millis = (hours * 60 + minutes) * 60000;
  if (at < end && byteAt(at) === COLON) {
    const seconds = twoDigits(at + 1);
    if (seconds > 59) return NaN;
    millis += seconds * 1000;
    at += 3;
    if (at + 1 < end && byteAt(at) === POINT && isDigit(byteAt(at + 1))) {
      for (let weight: u32 = 100000000; ++at < end && isDigit(byteAt(at)); weight /= 10)
        nanos += (byteAt(at) - ZERO) * weight;
      millis += nanos / 1000000;
      nanos %= 1000000;
    }
  } else if (at < end && byteAt(at) === MINUS) return NaN; // 10:00-11:00 may be an interval.
  return at === end || (at < end && readOffset(at, end)) ? midnight + <f64>millis : NaN;
}

/** Whether any time in the last call of `times` had an offset. */
export function hasOffsets(): bool {
  return anyOffset;
}

/** Whether any time in the last call of `times` was finer than a millisecond. */
export function hasNanos(): bool {
  return anyNanos;
}

/**
 * Writes the wall clock, offset and nanoseconds of each span, or NaN if it is empty. The rows of cells in any
 * other form, or of one of the `oddLengths`, go to `odd`, and their count is returned.
 */
export function times(
  spans: usize,
  stride: usize,
  rows: i32,
  order: i32,
  oddLengths: u32,
  out: usize,
  offsets: usize,
  remainders: usize,
  odd: usize,
): i32 {
  let odds = 0;
  anyNanos = false;
  anyOffset = false;
  for (let row = 0, span = spans; row < rows; row++, span += stride) {
    let at = <usize>load<u32>(span);
    let end = <usize>load<u32>(span, 4);
    let wall: f64 = NaN;
    let east: f64 = NaN;
    let rest: u32 = 0;
    if (at < end) {
      if (byteAt(at) <= QUOTE) {
        const inner = unwrapped(at, end);
        at = <usize>inner;
        end = <usize>(inner >> 32);
      }
      if (!hasLength(oddLengths, end - at)) wall = wallClock(at, end, order);
      if (wall < Infinity) {
        east = offset;
        rest = nanos;
      } else store<i32>(odd + (odds++ << 2), row);
      if (rest !== 0) anyNanos = true;
      if (east < Infinity) anyOffset = true;
    }
    store<f64>(out + (row << 3), wall);
    store<f64>(offsets + (row << 3), east);
    store<f64>(remainders + (row << 3), <f64>rest);
  }
  return odds;
}
