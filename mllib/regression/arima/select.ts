// Hyndman and Khandakar's (2008) choice of orders: tests for the differences, then a stepwise search.
import { dot } from '../../linalg/dot.js';
import { meanOf } from '../../linalg/rows.js';
import { type ArmaFit, type ArmaOrders, estimate, type StationarySeries } from './estimate.js';

/** The KPSS statistic's 5% point. */
const KPSS_LIMIT = 0.463;
const MIN_SEASONAL_STRENGTH = 0.64;
const SEARCH_TOLERANCE = 0.05;

function centred(values: Float64Array): Float64Array {
  const mean = meanOf(values);
  return values.map((value) => value - mean);
}

/** Each value minus the one `lag` steps before it. The result is `lag` values shorter. */
export function differenced(values: Float64Array, lag: number): Float64Array {
  return values.subarray(lag).map((value, t) => value - values[t]);
}

/** Whether a fixed cycle explains most of what a moving average over one period leaves. */
export function isSeasonal(values: Float64Array, period: number): boolean {
  if (period < 2 || values.length < 3 * period) return false;
  const rest = values
    .subarray(period - 1)
    .map((_, t) => values[t + (period >> 1)] - meanOf(values.subarray(t, t + period)));
  let within = 0;
  for (let phase = 0; phase < period; phase++) {
    const own = centred(rest.filter((_, t) => t % period === phase));
    within += dot(own, own);
  }
  const all = centred(rest);
  return 1 - within / dot(all, all) > MIN_SEASONAL_STRENGTH;
}

/** Whether the KPSS test rejects a constant level. */
export function failsKpss(values: Float64Array): boolean {
  const errors = centred(values);
  const lags = Math.floor((3 * Math.sqrt(values.length)) / 13);
  let longRun = dot(errors, errors);
  for (let lag = 1; lag <= lags; lag++) {
    longRun += 2 * (1 - lag / (lags + 1)) * dot(errors.subarray(lag), errors);
  }
  let [sum, squares] = [0, 0];
  for (const error of errors) {
    sum += error;
    squares += sum * sum;
  }
  return squares / (values.length * longRun) > KPSS_LIMIT;
}

function aicc({ parameters, squares, errors: { length } }: ArmaFit): number {
  const k = parameters.length + 1;
  if (length <= k + 1) return Infinity;
  return length * Math.log(squares / length) + (2 * k * length) / (length - k - 1);
}

/** Moves to a neighbouring order for as long as one lowers the AICc. ArmaOrders stay in the bounds. */
export function searchOrders(
  series: StationarySeries,
  minOrders: ArmaOrders,
  maxOrders: ArmaOrders,
): ArmaFit {
  const tried = new Set<string>();
  let best = estimate(series, minOrders, SEARCH_TOLERANCE);
  const improves = (wanted: ArmaOrders, start?: ArmaFit): boolean => {
    const counts = wanted.map((count, i) => Math.max(minOrders[i], Math.min(maxOrders[i], count)));
    if (tried.has(String(counts))) return false;
    tried.add(String(counts));
    const trial = estimate(series, counts, SEARCH_TOLERANCE, start);
    if (!(aicc(trial) < aicc(best))) return false;
    best = trial;
    return true;
  };
  for (const counts of [
    [1, 0, 1, 0],
    [0, 1, 0, 1],
    [2, 1, 0, 1],
  ])
    improves(counts);
  const moves = [
    [1, 0, 0, 0],
    [0, 1, 0, 0],
    [0, 0, 1, 0],
    [0, 0, 0, 1],
    [1, 1, 0, 0],
  ];
  const neighbors = (): ArmaOrders[] =>
    moves.flatMap((move) => [-1, 1].map((sign) => best.counts.map((n, i) => n + sign * move[i])));
  while (neighbors().some((counts) => improves(counts, best)));
  return best;
}
