// Trees split on one-byte bin codes in place of values. This file chooses and applies the bins.

/** The code of a missing value, and of a category that has no bin of its own. */
export const MISSING = 0;

/** The bins of one feature. Their codes start at 1. */
export interface FeatureBins {
  isCategorical: boolean;
  /**
   * Ascending. For a number, the upper end of each bin but the last. For a categorical feature, the
   * category of each bin.
   */
  points: Float64Array;
}

/** How many codes a feature uses, MISSING included. */
export function codeCount({ isCategorical, points }: FeatureBins): number {
  return points.length + (isCategorical ? 1 : 2);
}

/** The distinct values of a sample in ascending order, and how often each occurs. */
function tally(sample: Float64Array): { values: Float64Array; counts: Int32Array } {
  const values = sample.toSorted();
  const counts = new Int32Array(values.length);
  let size = 0;
  // NaN sorts last.
  for (let i = 0; i < values.length && !Number.isNaN(values[i]); i++) {
    if (size === 0 || values[i] !== values[size - 1]) values[size++] = values[i];
    counts[size - 1]++;
  }
  return { values: values.subarray(0, size), counts: counts.subarray(0, size) };
}

function between(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  // Beside an infinity, or between adjacent doubles, the middle would not part the two.
  return middle >= low && middle < high ? middle : low;
}

/** Cuts a sample into at most `maxBins` bins of about equal count. */
export function numericBins(sample: Float64Array, maxBins: number): FeatureBins {
  const { values, counts } = tally(sample);
  // A value that fills a bin alone, such as the 0 of a sparse feature, must not use up the others'.
  const heavy = counts.reduce((sum, count) => sum + count, 0) / maxBins;
  let [left, heavyLeft] = [0, 0];
  for (let i = 0; i < counts.length; i++) {
    if (counts[i] >= heavy) heavyLeft++;
    else left += counts[i];
  }
  const points: number[] = [];
  for (let i = 0, held = 0; i < values.length - 1 && points.length < maxBins - 1; i++) {
    if (counts[i] >= heavy) heavyLeft--;
    else held += counts[i];
    const binsLeft = maxBins - points.length;
    const isFull =
      Math.max(counts[i], counts[i + 1]) >= heavy || held * (binsLeft - heavyLeft) >= left;
    if (!isFull && values.length - i > binsLeft) continue;
    points.push(between(values[i], values[i + 1]));
    left -= held;
    held = 0;
  }
  return { isCategorical: false, points: Float64Array.from(points) };
}

/** Gives a bin to each of the `maxBins` most frequent categories of a sample. */
export function categoricalBins(sample: Float64Array, maxBins: number): FeatureBins {
  const { values, counts } = tally(sample);
  const frequent = [...values.keys()].sort((a, b) => counts[b] - counts[a]).slice(0, maxBins);
  return { isCategorical: true, points: Float64Array.from(frequent, (i) => values[i]).sort() };
}

/** Rows are coded a few at a time and feature by feature, so that both stay in the cache. */
const GROUP_VALUES = 4096;
const TABLE_SIZE = 256;

/** Turns row-major features into bin codes. */
export class BinEncoder {
  readonly #bins: readonly FeatureBins[];
  /** Each feature's points, padded so that a binary search needs no bounds and no branch. */
  readonly #table: Float64Array;

  constructor(bins: readonly FeatureBins[]) {
    this.#bins = bins;
    this.#table = new Float64Array(bins.length * TABLE_SIZE).fill(Infinity);
    for (const [i, { points }] of bins.entries()) this.#table.set(points, i * TABLE_SIZE);
  }

  /** Writes the code of each value into `codes`, which has the same layout. */
  encode(features: Float64Array, codes: Uint8Array): void {
    const width = this.#bins.length;
    const group = Math.max(64, Math.floor(GROUP_VALUES / width)) * width;
    for (let first = 0; first < features.length; first += group) {
      const end = Math.min(features.length, first + group);
      for (let j = 0; j < width; j++) this.#encodeFeature(j, features, codes, first + j, end);
    }
  }

  #encodeFeature(
    feature: number,
    features: Float64Array,
    codes: Uint8Array,
    first: number,
    end: number,
  ): void {
    const table = this.#table;
    const width = this.#bins.length;
    const { isCategorical, points } = this.#bins[feature];
    const start = feature * TABLE_SIZE;
    const firstStep = (1 << (32 - Math.clz32(points.length))) >> 1;
    for (let at = first; at < end; at += width) {
      const value = features[at];
      let below = start;
      for (let step = firstStep; step > 0; step >>= 1) {
        below += step & -Number(table[below + step - 1] < value);
      }
      const bin = below - start;
      const isKnown = isCategorical
        ? bin < points.length && table[below] === value
        : !Number.isNaN(value);
      codes[at] = isKnown ? bin + 1 : MISSING;
    }
  }
}
