// Plain numbers straight from bytes, rounded exactly as Number() rounds them. Building a string
// for each cell would cost several times as much as everything else in reading a file.

const ZERO = 48;
const MINUS = 45;
const PLUS = 43;
/** The powers of ten that a double holds exactly. */
const TENS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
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

/** (head × shift + tail) / divisor in twice the precision, or NaN if that is too close to a tie. */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const low = productError(head, shift, high) + tail;
  const quotient = high / divisor;
  const back = quotient * divisor;
  const correction = (high - back - productError(quotient, divisor, back) + low) / divisor;
  const doubt = quotient * 1e-26;
  const value = quotient + (correction + doubt);
  return value === quotient + (correction - doubt) ? value : Number.NaN;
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
  let head = 0;
  let digit = bytes[i] - ZERO;
  for (; digit >>> 0 < 10; digit = bytes[++i] - ZERO) head = head * 10 + digit;
  if (i === start || head > ROOM_FOR_A_DIGIT * 10) return -1;
  let power = 0;
  let tail = 0;
  let tailDigits = 0;
  if (digit === mark - ZERO) {
    const first = ++i;
    digit = bytes[i] - ZERO;
    for (; digit >>> 0 < 10 && head < ROOM_FOR_A_DIGIT; digit = bytes[++i] - ZERO)
      head = head * 10 + digit;
    for (; digit >>> 0 < 10; digit = bytes[++i] - ZERO) {
      if (++tailDigits > 6) return -1;
      tail = tail * 10 + digit;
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
  if (power < -22 || power > (tailDigits > 0 ? 0 : 22)) return -1;
  let value: number;
  if (tailDigits > 0) {
    value = longQuotient(head, TENS[tailDigits], tail, TENS[0 - power]);
    if (Number.isNaN(value)) return -1;
  } else value = power < 0 ? head / TENS[0 - power] : head * TENS[power];
  // A product, because a branch on the sign is mispredicted half the time.
  out[row] = value * (1 - 2 * negative);
  return i;
}
