// Puts the targets of every series on one scale, on which a spike cannot dominate a fit.
import { quantileOfSorted } from '../../linalg/sorted.js';

/** A least or greatest value that this share of the rows reach is taken for a physical bound. */
const BOUND_SHARE = 0.02;
const MIN_BOUND_ROWS = 5;

/**
 * Divides a series by its size. Far outside the bulk of its values, distances become logarithmic,
 * so a series with no outlier is only divided.
 */
export class TargetScale {
  /** The size of the series' large values. */
  readonly unit: number;
  readonly #centre: number;
  /** Values within this distance of the centre are left as they are. */
  readonly #fence: number;
  readonly #least: number;
  readonly #most: number;
  readonly #floor: number;
  readonly #ceiling: number;

  /** `unit` replaces the series' own size, for one with too few values to show it. */
  constructor(labels: Float64Array, unit?: number) {
    const sorted = labels.length > 0 ? labels.toSorted() : Float64Array.of(0);
    const [least, low, high, most] = [0, 0.03, 0.97, 1].map((q) => quantileOfSorted(sorted, q));
    const piled = Math.max(MIN_BOUND_ROWS, Math.ceil(BOUND_SHARE * sorted.length));
    this.unit = unit ?? (Math.max(-low, high) || Math.max(-least, most) || 1);
    this.#centre = (low + high) / 2;
    this.#fence = high > low ? high - low : Infinity;
    [this.#least, this.#most] = [least, most];
    this.#floor = sorted[piled - 1] === least ? least : -Infinity;
    this.#ceiling = sorted[sorted.length - piled] === most ? most : Infinity;
  }

  /** A target on the common scale. */
  encode(label: number): number {
    // Rounding hides the last bits, in which the same series differs from one unit to another.
    return Math.fround(this.#compress(label) / this.unit);
  }

  /** A forecast in the series' own unit, within its bounds. */
  decode(value: number): number {
    const compressed = value * this.unit;
    // Past the extremes that were seen, the exponential would turn a small error into a huge one.
    const [low, high] = [this.#compress(this.#least), this.#compress(this.#most)];
    const inside = Math.max(low, Math.min(high, compressed));
    const label = this.#expand(inside) + (compressed - inside);
    return Math.max(this.#floor, Math.min(this.#ceiling, label));
  }

  #compress(label: number): number {
    const [gap, fence] = [label - this.#centre, this.#fence];
    if (Math.abs(gap) <= fence) return label;
    const beyond = (fence / 2) * Math.log1p((Math.abs(gap) - fence) / (fence / 2));
    return this.#centre + Math.sign(gap) * (fence + beyond);
  }

  #expand(value: number): number {
    const [gap, fence] = [value - this.#centre, this.#fence];
    if (Math.abs(gap) <= fence) return value;
    const beyond = (fence / 2) * Math.expm1((Math.abs(gap) - fence) / (fence / 2));
    return this.#centre + Math.sign(gap) * (fence + beyond);
  }
}
