// The scale on which the members learn a series, chosen so that a few large values cannot decide a fit.
import { extent, mean, quantile } from '../statistics/descriptive.js';

/** A rising function of the target, and its inverse. */
export interface Transform {
  encode(label: number): number;
  decode(value: number): number;
}

/** Leaves the target as it is. */
export const IDENTITY: Transform = { encode: (label) => label, decode: (value) => value };

/**
 * The logarithm, on which seasons and promotions add up. The shift keeps a day of next to nothing
 * from counting as a huge fall.
 */
export function logarithmOf(labels: Float64Array): Transform {
  const shift = mean(labels) / 10;
  const limit = Math.log(100 * extent(labels)[1]);
  return {
    encode: (label) => Math.log(Math.max(0, label) + shift),
    decode: (value) => Math.exp(Math.min(limit, value)) - shift,
  };
}

/** Far outside the bulk of the values, distances become logarithmic. The others stay as they are. */
export function spikeDamperOf(labels: Float64Array): Transform {
  const [low, high] = [quantile(labels, 0.03), quantile(labels, 0.97)];
  if (!(high > low)) return IDENTITY;
  const [centre, fence] = [(low + high) / 2, high - low];
  const bend = (value: number, curve: (beyond: number) => number): number => {
    const beyond = Math.abs(value - centre) - fence;
    if (beyond <= 0) return value;
    return centre + Math.sign(value - centre) * (fence + (fence / 2) * curve(beyond / (fence / 2)));
  };
  const [least, most] = extent(labels).map((label) => bend(label, Math.log1p));
  return {
    encode: (label) => bend(label, Math.log1p),
    decode(value) {
      // Past the extremes that were seen, the exponential would turn a small error into a huge one.
      const inside = Math.max(least, Math.min(most, value));
      return bend(inside, Math.expm1) + value - inside;
    },
  };
}
