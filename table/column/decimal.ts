// Exact decimals. A column holds each as its nearest double and a remainder, which is what the
// double's shortest text lacks. The two together keep about 30 digits.

/** A decimal of up to this many digits always survives as such a pair. */
export const EXACT_DIGITS = 30;

const DECIMAL = /^([-+]?\d*)\.?(\d*)(?:e([-+]?\d+))?$/i;

/** The number `digits` times ten to the power of minus `scale`. */
export class Decimal {
  constructor(
    readonly digits: bigint,
    readonly scale: number,
  ) {}

  /** Takes a finite number as its shortest text, or text such as -1.50 or 1e-7. */
  static of(value: number | string): Decimal {
    const [, whole, fraction, exponent = 0] = DECIMAL.exec(String(value)) ?? [];
    return new Decimal(BigInt(whole + fraction), fraction.length - Number(exponent));
  }

  /** Like `of`, for text that may be no number. */
  static parse(text: string): Decimal | undefined {
    return /^-?\d+(\.\d+)?$/.test(text) ? Decimal.of(text) : undefined;
  }

  /** Returns the digits at another scale, or undefined if that would drop some. */
  digitsAt(scale: number): bigint | undefined {
    const factor = 10n ** BigInt(Math.abs(scale - this.scale));
    if (scale >= this.scale) return this.digits * factor;
    return this.digits % factor === 0n ? this.digits / factor : undefined;
  }

  plus(value: number): Decimal {
    if (!value) return this;
    const other = Decimal.of(value);
    const scale = Math.max(this.scale, other.scale);
    return new Decimal((this.digitsAt(scale) as bigint) + (other.digitsAt(scale) as bigint), scale);
  }

  /** Returns the nearest double and the remainder, or undefined if the two do not keep every digit. */
  split(): [value: number, remainder: number] | undefined {
    const value = Number(`${this.digits}e${-this.scale}`);
    if (!Number.isFinite(value)) return undefined;
    const rest = this.plus(-value);
    const remainder = Number(`${rest.digits}e${-rest.scale}`);
    return rest.plus(-remainder).digits === 0n ? [value, remainder] : undefined;
  }

  /** Writes at least `places` digits after the point, and no zeros beyond those. */
  toString(places = 0): string {
    const scale = Math.max(this.scale, places, 0);
    const digits = this.digitsAt(scale) as bigint;
    const text = String(digits < 0 ? -digits : digits).padStart(scale + 1, '0');
    const point = text.length - scale;
    const fraction = text.slice(point).replace(/0+$/, '').padEnd(places, '0');
    return `${digits < 0 ? '-' : ''}${text.slice(0, point)}${fraction && '.'}${fraction}`;
  }

  /** In JSON it is a number if that keeps every digit, and otherwise text. */
  toJSON(): number | string {
    const [value, remainder] = this.split() ?? [];
    return remainder === 0 && Math.abs(value ?? 0) <= Number.MAX_SAFE_INTEGER
      ? (value as number)
      : this.toString();
  }
}
