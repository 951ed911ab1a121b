// The members' weights, from their errors on held-out rows.
import { groupsOf } from '../../linalg/group-rows.js';
import { indices, quantile, sumOf } from '../statistics/descriptive.js';

/** The errors of every member on one row, and the day of one series that the row belongs to. */
export interface HeldOutRow {
  series: number;
  cycle: number;
  errors: number[];
}

/**
 * Inflates the diagonal of the members' error covariance by this share. Without it, a few lucky
 * days would give one member all the weight.
 */
const SHRINKAGE = 0.2;
/** The errors of a whole group of series count as this many rows of one series' own. */
const GROUP_ROWS = 96;
const SWEEPS = 40;

/**
 * The products of the members' errors, scaled to a trace of 1. A cycle counts by the size of its
 * errors and not by their square, so that one freak day does not decide.
 */
function errorProducts(rows: readonly HeldOutRow[], members: number): Float64Array {
  const products = new Float64Array(members * members);
  let trace = 0;
  for (const day of groupsOf(rows, ({ series, cycle }) => `${series} ${cycle}`)) {
    const squares = sumOf(day, ({ errors }) => Math.hypot(...errors) ** 2);
    const size = Math.sqrt(squares / day.length);
    if (size === 0) continue;
    trace += squares / size;
    for (const { errors } of day) {
      for (let at = 0; at < products.length; at++) {
        products[at] += (errors[Math.floor(at / members)] * errors[at % members]) / size;
      }
    }
  }
  return products.map((product) => product / (trace || 1));
}

/**
 * The non-negative weights, summing to 1, with the least squared error. Coordinate descent
 * minimises w'Cw / 2 - sum(w) over w >= 0, where C is `products`, and the result is normalised.
 */
function bestWeights(products: Float64Array, members: number, maxRatio: number): number[] {
  const weights = new Array<number>(members).fill(0);
  const errors = weights.map((_, i) => products[i * members + i]);
  const limit = maxRatio * Math.min(...errors);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let i = 0; i < members; i++) {
      if (errors[i] > limit) continue;
      const shared = weights.reduce(
        (sum, w, j) => sum + (j === i ? 0 : products[i * members + j] * w),
        0,
      );
      weights[i] = Math.max(0, (1 - shared) / ((1 + SHRINKAGE) * errors[i] + 1e-12));
    }
  }
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

/**
 * The weights of each of `series` series. One with few held-out rows gets nearly those of the whole
 * group, and with no rows at all every member weighs the same. A member with over `maxRatio` times
 * the least squared error gets none.
 */
export function earnedWeights(
  rows: readonly HeldOutRow[],
  members: number,
  series: number,
  maxRatio = Infinity,
): number[][] {
  const shared = errorProducts(rows, members);
  return indices(0, series).map((s) => {
    const own = rows.filter((row) => row.series === s);
    const share = own.length / (own.length + GROUP_ROWS);
    const blended = errorProducts(own, members).map((x, i) => share * x + (1 - share) * shared[i]);
    return bestWeights(blended, members, maxRatio);
  });
}

/** The gap between the highest and the lowest member that 9 in 10 held-out rows stay within. */
export function usualDisagreement(rows: readonly HeldOutRow[]): number {
  const gaps = Float64Array.from(rows, ({ errors }) => Math.max(...errors) - Math.min(...errors));
  return gaps.length > 0 ? quantile(gaps, 0.9) : Infinity;
}

/**
 * The weighted mean of the members' values, each first brought within `reach` of their weighted
 * median. A member that an unfamiliar input leads astray then moves the forecast little.
 */
export function combine(weights: number[], values: number[], reach: number): number {
  let below = 0;
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const middle = order.find((m) => {
    below += weights[m];
    return below >= 0.5;
  });
  const median = values[middle ?? 0];
  const near = (value: number): number => Math.max(median - reach, Math.min(median + reach, value));
  return values.reduce((sum, value, m) => sum + weights[m] * near(value), 0);
}
