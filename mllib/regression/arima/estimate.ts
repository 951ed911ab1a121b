import { choleskySolver } from '../../linalg/cholesky.js';
import { dot } from '../../linalg/dot.js';
import {
  type FilterOutput,
  filterArma,
  multiply,
  type Polynomial,
  seasonal,
  stablePolynomial,
} from './arma.js';

/** The numbers of coefficients p, q, P and Q. */
export type ArmaOrders = readonly number[];

/** A differenced series, in units of its standard deviation. */
export interface StationarySeries {
  values: Float64Array;
  period: number;
  /** Whether a mean is estimated. After differencing it is 0. */
  withMean: boolean;
}

/** A seasonal ARMA model with its filter output. `squares` is the sum of the squared residuals. */
export interface ArmaFit extends FilterOutput {
  counts: ArmaOrders;
  /** The unconstrained parameters: those of each count in turn, then the mean if there is one. */
  parameters: Float64Array;
  ar: Polynomial;
  mean: number;
  squares: number;
}

const MAX_ITERATIONS = 100;
const DIFFERENCE_STEP = 1e-6;
/**
 * This bound keeps every root 5e-5 from the unit circle. Any nearer, the filter loses precision.
 */
const MAX_PARAMETER = 100;

/** Splits the parameters into those of p, q, P and Q. */
export function splitParameters(parameters: Float64Array, counts: ArmaOrders): Float64Array[] {
  let end = 0;
  return counts.map((count) => {
    end += count;
    return parameters.subarray(end - count, end);
  });
}

function evaluate(
  { values, period, withMean }: StationarySeries,
  counts: ArmaOrders,
  parameters: Float64Array,
): ArmaFit {
  const [p, q, seasonalP, seasonalQ] = splitParameters(parameters, counts).map(stablePolynomial);
  const ar = multiply(p, seasonal(seasonalP, period));
  const mean = withMean ? parameters[parameters.length - 1] : 0;
  const filtered = filterArma(values, mean, ar, multiply(q, seasonal(seasonalQ, period)));
  return {
    ...filtered,
    counts,
    parameters,
    ar,
    mean,
    squares: dot(filtered.residuals, filtered.residuals),
  };
}

/**
 * Maximises the likelihood by Levenberg-Marquardt. It starts from the parameters of `start`, and
 * from 0 for those that `start` lacks. It stops when an iteration adds less than `tolerance` to
 * twice the log-likelihood.
 */
export function estimate(
  series: StationarySeries,
  counts: ArmaOrders,
  tolerance: number,
  start?: ArmaFit,
): ArmaFit {
  const known = start ? splitParameters(start.parameters, start.counts) : [];
  const first = counts.flatMap((count, i) =>
    Array.from({ length: count }, (_, j) => known[i]?.[j] ?? 0),
  );
  if (series.withMean) first.push(start?.mean ?? 0);
  let best = evaluate(series, counts, Float64Array.from(first));
  let damping = 1e-3;
  for (let round = 0; round < MAX_ITERATIONS && first.length > 0; round++) {
    const { parameters, residuals, squares } = best;
    const jacobian = Array.from(parameters, (value, i) => {
      const moved = evaluate(series, counts, parameters.with(i, value + DIFFERENCE_STEP)).residuals;
      for (let t = 0; t < moved.length; t++) moved[t] = (moved[t] - residuals[t]) / DIFFERENCE_STEP;
      return moved;
    });
    const normal = jacobian.map((left) => Float64Array.from(jacobian, (right) => dot(left, right)));
    const gradient = Float64Array.from(jacobian, (column) => dot(column, residuals));
    for (; best.parameters === parameters && damping < 1e6; damping *= 10) {
      const step = choleskySolver(normal, damping * squares)(gradient);
      const moved = parameters.map((value, i) =>
        Math.max(-MAX_PARAMETER, Math.min(MAX_PARAMETER, value - step[i])),
      );
      const trial = evaluate(series, counts, moved);
      if (trial.squares < squares) best = trial;
    }
    damping = Math.max(1e-12, damping / 100);
    if (!(residuals.length * Math.log(squares / best.squares) > tolerance)) break;
  }
  return best;
}
