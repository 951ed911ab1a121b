// Imputing and scaling of numbers. NaN is a missing value.
import type { MatrixSlot } from './matrix-slot.js';

/**
 * Returns `(value - origin) / unit`. A constant feature has no positive unit, and its values become
 * 0. A value that is not finite stays so.
 */
export function scaleValue(value: number, origin: number, unit: number): number {
  if (unit > 0) return (value - origin) / unit;
  return Number.isFinite(value) ? 0 : value;
}

/** How a feature's numbers are imputed, then scaled, then clipped. */
export interface NumberEncoding {
  /** Stands in for a missing value, before scaling. */
  surrogate: number;
  origin: number;
  unit: number;
  /** The bounds of the scaled value. */
  low: number;
  high: number;
}

/** Imputes, scales and clips one value. */
export function encodeNumber(value: number, encoding: NumberEncoding): number {
  const { surrogate, origin, unit, low, high } = encoding;
  const scaled = scaleValue(Number.isNaN(value) ? surrogate : value, origin, unit);
  // Adding 0 turns -0 into 0, so that equal values have equal bits.
  return scaled < low ? low : scaled > high ? high : scaled + 0;
}

/** Encodes a column into its slot. A feature with no positive unit leaves the slot's zeros. */
export function writeNumbers(
  values: Float64Array,
  encoding: NumberEncoding,
  { matrix, width, offset }: MatrixSlot,
): void {
  if (!(encoding.unit > 0)) return;
  for (let row = 0; row < values.length; row++) {
    matrix[row * width + offset] = encodeNumber(values[row], encoding);
  }
}

/** Imputes a row-major matrix, given a surrogate for each column. It copies only if one is needed. */
export function imputeRows(values: Float64Array, surrogates: Float64Array): Float64Array {
  let filled = values;
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) continue;
    if (filled === values) filled = values.slice();
    filled[at] = surrogates[at % surrogates.length];
  }
  return filled;
}

/** Maps column i to `(x - origin[i]) / unit[i] * span + base`. A unit of 0 gives `base`. */
export interface Rescaling {
  origin: ArrayLike<number>;
  unit: ArrayLike<number>;
  span: number;
  base: number;
}

/** Returns a scaled copy of a row-major matrix. Missing values stay missing. */
export function rescaleRows(values: Float64Array, rescaling: Rescaling): Float64Array {
  const { origin, unit, span, base } = rescaling;
  const width = origin.length;
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < values.length; ) {
    for (let c = 0; c < width; c++, at++) {
      scaled[at] = scaleValue(values[at], origin[c], unit[c]) * span + base;
    }
  }
  return scaled;
}
