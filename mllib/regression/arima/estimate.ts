import { choleskySolver, dot } from '../cholesky.js';
import {
  type Filtered,
  filterArma,
  multiply,
  type Polynomial,
  seasonal,
  stablePolynomial,
} from './arma.js';

/** The numbers of coefficients p, q, P and Q. */
export type Counts = readonly number[];

/** A differenced series, in units of its standard deviation. */
export interface Stationary {
  values: Float64Array;
  period: number;
  /** Whether a mean is estimated. After differencing it is 0. */
  withMean: boolean;
}

export interface Estimate extends Filtered {
  counts: Counts;
  /** The unconstrained parameters: those of each count in turn, then the mean if there is one. */
  free: Float64Array;
  ar: Polynomial;
  mean: number;
  squares: number;
}

const MOST_ROUNDS = 100;
const NUDGE = 1e-6;
/** Keeps a root 5e-5 from the unit circle, nearer to which the filter loses its digits. */
const MOST_FREE = 100;

/** The free parameters of each count. */
export function split(free: Float64Array, counts: Counts): Float64Array[] {
  let end = 0;
  return counts.map((count) => {
    end += count;
    return free.subarray(end - count, end);
  });
}

function evaluate(
  { values, period, withMean }: Stationary,
  counts: Counts,
  free: Float64Array,
): Estimate {
  const [p, q, seasonalP, seasonalQ] = split(free, counts).map(stablePolynomial);
  const ar = multiply(p, seasonal(seasonalP, period));
  const mean = withMean ? free[free.length - 1] : 0;
  const filtered = filterArma(values, mean, ar, multiply(q, seasonal(seasonalQ, period)));
  return {
    ...filtered,
    counts,
    free,
    ar,
    mean,
    squares: dot(filtered.residuals, filtered.residuals),
  };
}

/**
 * Maximum likelihood by Levenberg-Marquardt, from `start` (zeros where it is short). It stops when
 * a round adds less than `tolerance` to twice the log-likelihood.
 */
export function estimate(
  series: Stationary,
  counts: Counts,
  tolerance: number,
  start?: Estimate,
): Estimate {
  const known = start ? split(start.free, start.counts) : [];
  const first = counts.flatMap((count, i) =>
    Array.from({ length: count }, (_, j) => known[i]?.[j] ?? 0),
  );
  if (series.withMean) first.push(start?.mean ?? 0);
  let best = evaluate(series, counts, Float64Array.from(first));
  let damping = 1e-3;
  for (let round = 0; round < MOST_ROUNDS && first.length > 0; round++) {
    const { free, residuals, squares } = best;
    const slopes = Array.from(free, (value, i) => {
      const moved = evaluate(series, counts, free.with(i, value + NUDGE)).residuals;
      for (let t = 0; t < moved.length; t++) moved[t] = (moved[t] - residuals[t]) / NUDGE;
      return moved;
    });
    const normal = slopes.map((left) => Float64Array.from(slopes, (right) => dot(left, right)));
    const gradient = Float64Array.from(slopes, (slope) => dot(slope, residuals));
    for (; best.free === free && damping < 1e6; damping *= 10) {
      const step = choleskySolver(normal, damping * squares)(gradient);
      const moved = free.map((value, i) =>
        Math.max(-MOST_FREE, Math.min(MOST_FREE, value - step[i])),
      );
      const trial = evaluate(series, counts, moved);
      if (trial.squares < squares) best = trial;
    }
    damping = Math.max(1e-12, damping / 100);
    if (!(residuals.length * Math.log(squares / best.squares) > tolerance)) break;
  }
  return best;
}
