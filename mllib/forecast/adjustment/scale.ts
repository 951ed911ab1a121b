// Brings the series of a group to one scale, so that one model serves a roof and a farm.
import type { AdditiveModel } from '../series/additive-model.js';
import type { Span } from '../series/series.js';
import { extent, quantile } from '../statistics/descriptive.js';

/** A method sees `(value - origin) / unit`. */
export interface Scale {
  origin: number;
  unit: number;
}

/** One series' rows, and the scale that `alignScales` corrects. */
export interface ScaledSpan extends Span {
  scale: Scale;
  /** The series has too few days to have shown its peak. */
  isYoung: boolean;
}

/** A unit is corrected only if the group's model explains this share of the series' squares. */
const MIN_EXPLAINED = 0.7;
/** The largest factor by which the unit of a series that is not young is corrected. */
const MAX_CORRECTION = 1.5;

/**
 * The unit is the series' peak. Zero stays zero, except in a series that keeps far from it, such as
 * a voltage, whose variation would vanish beside the others'.
 */
export function scaleOf(values: Float64Array, keepsZero: boolean): Scale {
  const [least, most] = extent(values);
  const size = Math.max(-least, most);
  if (!keepsZero && most > least && most - least < size / 4)
    return { origin: least, unit: most - least };
  return { origin: 0, unit: quantile(values.map(Math.abs), 0.99) || size };
}

/**
 * Corrects each unit so that the scaled series are equal in equal weather. The peak alone is a poor
 * unit, since a plant that has seen only cloudy days would seem too small.
 */
export function alignScales(
  model: AdditiveModel,
  values: Float64Array,
  series: ScaledSpan[],
): void {
  const proportional = series.filter(({ scale }) => scale.origin === 0 && scale.unit > 0);
  const mature = proportional.filter(({ isYoung }) => !isYoung);
  if (proportional.length < 2) return;
  const scaled = new Float64Array(values.length).fill(Number.NaN);
  for (const { start, end, scale } of mature.length > 0 ? mature : proportional) {
    for (let row = start; row < end; row++) scaled[row] = values[row] / scale.unit;
  }
  const { fitted } = model.fit(scaled, false);
  for (const { start, end, scale, isYoung } of proportional) {
    let [product, own, expected] = [0, 0, 0];
    for (let row = start; row < end; row++) {
      if (Number.isNaN(values[row])) continue;
      product += (values[row] / scale.unit) * fitted[row];
      own += (values[row] / scale.unit) ** 2;
      expected += fitted[row] ** 2;
    }
    if (!(product > 0 && product ** 2 > MIN_EXPLAINED * own * expected)) continue;
    const limit = isYoung ? Infinity : MAX_CORRECTION;
    scale.unit *= Math.max(1 / limit, Math.min(limit, product / expected));
  }
}
