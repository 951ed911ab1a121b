// Exponential smoothing in its state-space form (Hyndman, Koehler, Snyder and Grose, 2002).
import { extent, fitLine, mean, movingMeans } from '../../statistics/descriptive.js';

/** Forecasts the value at a position from the values up to and including `cut`. */
export type Extrapolation = (cut: number, position: number) => number;

/** The gains of the level, trend and season, and the trend's damping. */
type Parameters = Record<'alpha' | 'beta' | 'gamma' | 'phi', number>;

/** A model's first states. `seasonal` has a term for each phase, or one neutral term. */
interface Start {
  level: number;
  slope: number;
  seasonal: Float64Array;
  isMultiplicative: boolean;
}

/** The values that the search tries. `beta` is a share of alpha, and `gamma` of 1 - alpha. */
const GRID: Record<keyof Parameters, number[]> = {
  alpha: [0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9, 1],
  beta: [0, 0.03, 0.1, 0.3, 0.6],
  gamma: [0, 0.05, 0.15, 0.3, 0.6],
  phi: [0.8, 0.9, 0.98],
};

/** Added to the AICc of an undamped trend in a seasonal series, where such a trend seldom lasts. */
const LASTING_TREND_PENALTY = 30;

/** Runs the filter, and returns -2 log-likelihood. `states` receives three values for each position. */
function filter(values: Float64Array, start: Start, p: Parameters, states?: Float64Array): number {
  const { isMultiplicative } = start;
  const seasonal = start.seasonal.slice();
  const { alpha, phi } = p;
  const [beta, gamma] = [alpha * p.beta, (1 - alpha) * p.gamma];
  let { level, slope } = start;
  let [squares, count] = [0, 0];
  for (let t = 0, phase = 0; t < values.length; t++) {
    slope *= phi;
    level += slope;
    const term = seasonal[phase];
    const error = values[t] - (isMultiplicative ? level * term : level + term);
    if (!Number.isNaN(error)) {
      // Relative errors are measured alike upwards and downwards, as a ratio's logarithm is.
      squares += isMultiplicative
        ? (error * error) / Math.abs(level * term * values[t])
        : error * error;
      count++;
      const change = isMultiplicative ? error / term : error;
      seasonal[phase] += gamma * (isMultiplicative ? error / level : error);
      level += alpha * change;
      slope += beta * change;
    }
    states?.set([level, slope, seasonal[phase]], 3 * t);
    if (++phase === seasonal.length) phase = 0;
  }
  return count * Math.log(squares / count + 1e-20);
}

/** The line through some values, with its level one step before the first. */
function lineThrough(values: Float64Array): { level: number; slope: number } {
  const { intercept, slope } = fitLine(Float64Array.from(values.keys()), values);
  return { level: intercept - slope, slope };
}

/**
 * The seasonal terms of a classical decomposition. They are shrunk by the share of their variance
 * that noise explains (James and Stein), so a series with no season gets next to none.
 */
function seasonalTerms(values: Float64Array, season: number, isRatio: boolean): Float64Array {
  const level = movingMeans(values);
  const meanFrom = (t: number): number =>
    level(Math.max(0, Math.min(values.length - season, t)) + season - 1, season);
  const deviations = values.map((value, t) => {
    const level = (meanFrom(t - (season >> 1)) + meanFrom(t - ((season - 1) >> 1))) / 2;
    return isRatio ? value / level - 1 : value - level;
  });
  const terms = new Float64Array(season).map((_, phase) =>
    mean(deviations.filter((_, t) => t % season === phase)),
  );
  const seasons = values.length / season;
  const noise =
    mean(deviations.map((x, t) => (x - terms[t % season]) ** 2)) / Math.max(1, seasons - 1);
  const kept = Math.max(0, 1 - noise / mean(terms.map((x) => x * x))) || 0;
  const centre = mean(terms);
  return terms.map((term) => +isRatio + kept * (term - centre || 0));
}

/** Searches one parameter at a time, and returns the model with its AICc. */
function fit(
  values: Float64Array,
  end: number,
  start: Start,
  free: (keyof Parameters)[],
): { extrapolate: Extrapolation; aicc: number } {
  const known = values.subarray(0, end);
  let best: Parameters = { alpha: 0.3, beta: 0, gamma: 0, phi: free.includes('phi') ? 0.98 : 1 };
  let least = filter(known, start, best);
  for (const name of [...free, ...free.slice(0, -1)]) {
    for (const value of GRID[name]) {
      const tried = { ...best, [name]: value };
      const cost = filter(known, start, tried);
      if (cost < least) [best, least] = [tried, cost];
    }
  }
  const states = new Float64Array(3 * values.length);
  filter(values, start, best, states);
  const [{ phi }, season] = [best, start.seasonal.length];
  const extrapolate: Extrapolation = (cut, position) => {
    const lead = position - cut;
    const steps = phi < 1 ? (phi * (1 - phi ** lead)) / (1 - phi) : lead;
    const level = states[3 * cut] + steps * states[3 * cut + 1];
    const earlier = position - Math.ceil(lead / season) * season;
    const term = earlier < 0 ? start.seasonal[position % season] : states[3 * earlier + 2];
    return start.isMultiplicative ? level * term : level + term;
  };
  const size = 2 + free.length + +free.includes('phi');
  return { extrapolate, aicc: least + (2 * size * end) / Math.max(0.5, end - size - 1) };
}

/** The models' mean by their Akaike weights (Kolassa, 2011). */
function averaged(models: ReturnType<typeof fit>[]): Extrapolation {
  const [least] = extent(models.map(({ aicc }) => aicc));
  const weights = models.map(({ aicc }) => Math.exp((least - aicc) / 2) || 0);
  const total = weights.reduce((a, b) => a + b);
  return (cut, position) =>
    models.reduce(
      (sum, { extrapolate }, m) => sum + (weights[m] && weights[m] * extrapolate(cut, position)),
      0,
    ) / total;
}

/**
 * Fits the first `end` values, where NaN is missing. `ets` has no trend or a damped one. `theta` is
 * simple smoothing with half the linear trend as its drift (Hyndman and Billah, 2003). Both may also
 * keep the whole trend. Seasons multiply if all values are positive.
 */
export function fitSmoothing(
  values: Float64Array,
  end: number,
  season: number,
  name: 'ets' | 'theta',
): Extrapolation {
  const known = values.subarray(0, end);
  const isMultiplicative = !values.some((value) => value <= 0);
  const hasSeason = season > 1 && end >= 1.5 * season + 1;
  const seasonal = hasSeason
    ? seasonalTerms(known, season, isMultiplicative)
    : Float64Array.of(+isMultiplicative);
  const adjusted = known.map((value, t) => {
    const term = seasonal[t % seasonal.length];
    return isMultiplicative ? value / term : value - term;
  });
  const first = adjusted.subarray(0, Math.max(10, hasSeason ? season : 0));
  const line = { ...lineThrough(first), seasonal, isMultiplicative };
  const start = first.subarray(0, Math.max(3, end >> 3));
  const flat = { ...line, level: mean(start), slope: 0 };
  const gains: (keyof Parameters)[] = hasSeason ? ['alpha', 'gamma'] : ['alpha'];
  const { slope } = lineThrough(adjusted);
  const drifting = (share: number): ReturnType<typeof fit> => {
    // The mean of the first values is the level at their middle, and not before them.
    const level = flat.level - (share * slope * (start.length + 1)) / 2;
    return fit(values, end, { ...flat, level, slope: share * slope }, ['alpha']);
  };
  const whole = drifting(1);
  const lasting = { ...whole, aicc: whole.aicc + (season > 1 ? LASTING_TREND_PENALTY : 0) };
  if (name === 'theta') return averaged([drifting(0.5), lasting]);
  const trended = fit(values, end, line, [...gains, 'beta', 'phi']);
  return averaged([fit(values, end, flat, gains), trended, lasting]);
}
