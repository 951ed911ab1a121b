// Plain numbers straight from bytes, rounded exactly as Number() rounds them. Building a string
// for each cell would cost several times as much as everything else in reading a file.

const ZERO = 48;
const MINUS = 45;
const PLUS = 43;
/** The powers of ten that a double holds exactly. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Below this, one more digit still gives an exact double. */
const ROOM_FOR_A_DIGIT = 9e14;
const SPLITTER = 2 ** 27 + 1;

/** The rounding error of `product`, which is a × b (Dekker). */
function productError(a: number, b: number, product: number): number {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * Computes (leading × shift + trailing) / divisor in double-double precision. It returns NaN if the
 * result is too close to a rounding tie.
 */
function longQuotient(leading: number, shift: number, trailing: number, divisor: number): number {
  const high = leading * shift;
  const low = productError(leading, shift, high) + trailing;
  const quotient = high / divisor;
  const back = quotient * divisor;
  const correction = (high - back - productError(quotient, divisor, back) + low) / divisor;
  const errorBound = quotient * 1e-26;
  const value = quotient + (correction + errorBound);
  return value === quotient + (correction - errorBound) ? value : Number.NaN;
}

/**
 * Reads a number such as -12.5e3 at `at` into `out[row]`, and returns the position after it.
 * It returns -1 for anything else, and for the rare number that it cannot round for certain.
 */
export function scanNumber(
  bytes: Uint8Array,
  at: number,
  mark: number,
  out: Float64Array,
  row: number,
): number {
  const negative = bytes[at] === MINUS ? 1 : 0;
  const start = at + negative;
  let i = start;
  let leading = 0;
  let digit = bytes[i] - ZERO;
  for (; digit >>> 0 < 10; digit = bytes[++i] - ZERO) leading = leading * 10 + digit;
  if (i === start || leading > ROOM_FOR_A_DIGIT * 10) return -1;
  let power = 0;
  let trailing = 0;
  let trailingDigits = 0;
  if (digit === mark - ZERO) {
    const first = ++i;
    digit = bytes[i] - ZERO;
    for (; digit >>> 0 < 10 && leading < ROOM_FOR_A_DIGIT; digit = bytes[++i] - ZERO)
      leading = leading * 10 + digit;
    for (; digit >>> 0 < 10; digit = bytes[++i] - ZERO) {
      if (++trailingDigits > 6) return -1;
      trailing = trailing * 10 + digit;
    }
    power = first - i;
  }
  if (((digit + ZERO) | 32) === 101) {
    const sign = bytes[++i];
    if (sign === MINUS || sign === PLUS) i++;
    const first = i;
    let exponent = 0;
    for (digit = bytes[i] - ZERO; digit >>> 0 < 10 && i < first + 4; digit = bytes[++i] - ZERO)
      exponent = exponent * 10 + digit;
    if (i === first) return -1;
    power += sign === MINUS ? -exponent : exponent;
  }
  if (power < -22 || power > (trailingDigits > 0 ? 0 : 22)) return -1;
  let value: number;
  if (trailingDigits > 0) {
    value = longQuotient(
      leading,
      POWERS_OF_TEN[trailingDigits],
      trailing,
      POWERS_OF_TEN[0 - power],
    );
    if (Number.isNaN(value)) return -1;
  } else value = power < 0 ? leading / POWERS_OF_TEN[0 - power] : leading * POWERS_OF_TEN[power];
  // The sign is multiplied in, because a branch on it is mispredicted half the time.
  out[row] = value * (1 - 2 * negative);
  return i;
}
