// Turns plain values into a column's doubles and codes.

/** The stored types, in the order of `STORED_TYPES` in the wrapper. */
const BOOLEAN = 0;
const INT32 = 1;
const UINT32 = 2;
const INT64 = 3;
const UINT64 = 4;
const INT96 = 5;
const FLOAT = 6;
const DOUBLE = 7;
/** What `toDoubles` found, as bits. */
const INEXACT = 1;
const TRUNCATED = 2;
const TOO_FAR = 4;
const SAFE: i64 = 9007199254740991;
/** The furthest time that a Date holds. */
const LAST_MILLISECOND: f64 = 8.64e15;

/** Reads a signed big-endian integer, or gives an unsafe one if it does not fit 64 bits. */
function bigEndian(at: usize, size: u32): i64 {
  let value = <i64>load<i8>(at);
  for (let i: u32 = 1; i < size; i++) {
    if (abs(value) > SAFE) return value;
    value = (value << 8) | <i64>load<u8>(at + i);
  }
  return value;
}

function readInteger(type: i32, at: usize, size: u32): i64 {
  if (type === INT64) return load<i64>(at);
  if (type === INT32) return <i64>load<i32>(at);
  if (type === UINT32) return <i64>load<u32>(at);
  return type === UINT64 ? <i64>min(load<u64>(at), <u64>SAFE + 1) : bigEndian(at, size);
}

/** Whether all of some 64-bit integers lie within 2^51 of 0. */
function fitsMantissa(from: usize, count: u32): bool {
  const half = i64x2.splat((<i64>1) << 51);
  let bits = i64x2.splat(0);
  const last = from + (count << 3) - 16;
  for (let at = from; at < last; at += 16) bits = v128.or(bits, i64x2.add(v128.load(at), half));
  bits = v128.or(bits, i64x2.add(v128.load(last), half));
  return count > 1 && !v128.any_true(i64x2.shr_u(bits, 52));
}

/**
 * Converts `count` values of `size` bytes. An integer is divided by `divisor`. With `isTime`, it is
 * rounded down to milliseconds, and a divisor of 0 means that it counts days. With `wantsNanos`, a
 * time gives instead the nanoseconds that this drops.
 */
export function toDoubles(
  from: usize,
  count: u32,
  type: i32,
  size: u32,
  isTime: bool,
  divisor: f64,
  wantsNanos: bool,
  out: usize,
): i32 {
  const limit = out + (count << 3);
  let found = 0;
  let at = from;
  if (type === DOUBLE) memory.copy(out, from, count << 3);
  else if (type === FLOAT) {
    for (let to = out; to < limit; to += 16, at += 8)
      v128.store(to, f64x2.promote_low_f32x4(v128.load64_zero(at)));
  } else if (type === BOOLEAN) {
    for (let i: u32 = 0; i < count; i++)
      store<f64>(out + (i << 3), <f64>(<i32>((load<u8>(from + (i >> 3)) >> (<u8>i & 7)) & 1)));
  } else if (type === INT96) {
    for (let to = out; to < limit; to += 8, at += 12) {
      const nanos = load<u64>(at);
      const days = <f64>load<i32>(at, 8) - 2440588;
      if (nanos % 1000000 !== 0) found |= TRUNCATED;
      const time = days * 86400000 + <f64>(<i64>(nanos / 1000000));
      if (abs(time) > LAST_MILLISECOND) found |= TOO_FAR;
      store<f64>(
        to,
        abs(time) <= LAST_MILLISECOND ? (wantsNanos ? <f64>(nanos % 1000000) : time) : NaN,
      );
    }
  } else if (isTime) {
    for (let to = out; to < limit; to += 8, at += size) {
      const stored = type === INT64 ? load<i64>(at) : <i64>load<i32>(at);
      // Division by a constant compiles to a multiplication.
      let whole = divisor === 1000 ? stored / 1000 : divisor > 1000 ? stored / 1000000 : stored;
      const rest = divisor > 1 ? stored - whole * <i64>divisor : 0;
      if (rest < 0) whole--;
      const time = divisor === 0 ? <f64>whole * 86400000 : <f64>whole;
      const valid = abs(time) <= LAST_MILLISECOND;
      if (!valid) found |= TOO_FAR;
      else if (rest !== 0) found |= TRUNCATED;
      if (wantsNanos && valid)
        store<f64>(to, <f64>(rest < 0 ? rest + <i64>divisor : rest) * (1e6 / divisor));
      else store<f64>(to, valid ? time : NaN);
    }
  } else if (type === INT64 && fitsMantissa(from, count)) {
    // Adding an integer to the bits of this double adds it to its value.
    const bias = f64x2.splat(6755399441055744);
    const divisors = f64x2.splat(divisor);
    for (let to = out; to < limit; to += 16, at += 16) {
      const pair = f64x2.sub(i64x2.add(v128.load(at), bias), bias);
      v128.store(to, divisor === 1 ? pair : f64x2.div(pair, divisors));
    }
  } else {
    for (let to = out; to < limit; to += 8, at += size) {
      const stored = readInteger(type, at, size);
      if (<u64>(stored + SAFE) > <u64>(2 * SAFE)) found = INEXACT;
      store<f64>(to, divisor === 1 ? <f64>stored : <f64>stored / divisor);
    }
  }
  return found;
}

/**
 * Returns whether every code is below `entries`, and if so writes its double from `dictionary`,
 * unless that is 0.
 */
export function lookUp(
  codes: usize,
  count: u32,
  dictionary: usize,
  entries: u32,
  out: usize,
): bool {
  const limit = codes + (count << 2);
  v128.store(limit, i32x4.splat(0));
  let highest = i32x4.splat(0);
  for (let at = codes; at < limit; at += 16) highest = i32x4.max_u(highest, v128.load(at));
  if (count > 0 && v128.any_true(i32x4.ge_u(highest, i32x4.splat(entries)))) return false;
  if (dictionary === 0) return true;
  for (let at = codes, to = out; at < limit; at += 16, to += 32) {
    store<u64>(to, load<u64>(dictionary + (load<u32>(at) << 3)));
    store<u64>(to, load<u64>(dictionary + (load<u32>(at, 4) << 3)), 8);
    store<u64>(to, load<u64>(dictionary + (load<u32>(at, 8) << 3)), 16);
    store<u64>(to, load<u64>(dictionary + (load<u32>(at, 12) << 3)), 24);
  }
  return true;
}

/** Moves `defined` doubles to the places whose level is `top`, and puts NaN in the others. */
export function expandDoubles(
  values: usize,
  levels: usize,
  top: u32,
  count: i32,
  defined: i32,
): void {
  for (let i = count - 1, left = defined; i >= left; i--) {
    const present = <i32>(load<u32>(levels + (i << 2)) === top);
    left -= present;
    const kept = <u64>0 - <u64>present;
    store<u64>(
      values + (i << 3),
      (load<u64>(values + (left << 3)) & kept) | (reinterpret<u64>(<f64>NaN) & ~kept),
    );
  }
}

/** Like `expandDoubles`, for codes, of which -1 is the missing one. */
export function expandCodes(codes: usize, levels: usize, top: u32, count: i32, defined: i32): void {
  for (let i = count - 1, left = defined; i >= left; i--) {
    const present = <i32>(load<u32>(levels + (i << 2)) === top);
    left -= present;
    store<i32>(codes + (i << 2), load<i32>(codes + (left << 2)) | (present - 1));
  }
}

/** Whether a new list begins at every `size`th repetition level and no other, `first` values in. */
export function checkRepetition(levels: usize, count: u32, first: u32, size: u32): bool {
  for (let i: u32 = 0, place = first % size; i < count; i++) {
    if ((load<u32>(levels + (i << 2)) === 0) !== (place === 0)) return false;
    if (++place === size) place = 0;
  }
  return true;
}
