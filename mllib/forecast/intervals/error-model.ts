// Turns a method's errors on held-out days into the quantiles of its next forecasts.
import { dayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { quantileOfSorted } from '../../linalg/sorted.js';
import { clockHourOf } from '../history/calendar.js';
import type { HeldOutForecast } from '../methods/method.js';
import { ascending, interpolator, mean, median, quantile } from '../statistics/descriptive.js';

/** What the size of a forecast's error may depend on. */
type Conditions = Omit<HeldOutForecast, 'actual'>;
type HeldOutError = Conditions & { day: number; error: number };

type Factor = (at: Conditions) => number;
/** Fits one factor to `sizes`: the absolute errors, divided by all the other factors. */
type FactorFit = (errors: HeldOutError[], sizes: Float64Array) => Factor;

const ROUNDS = 2;
/** The held-out days are dealt into this many folds, which take turns to be left out. */
const FOLDS = 7;
const ERRORS_PER_BIN = 80;
const MAX_BINS = 12;
/** A factor is drawn towards 1 as if so many more errors had been of the usual size. */
const [HOUR_PRIOR, SERIES_PRIOR] = [20, 6];
const [LEVEL_PRIOR_DAYS, SKEW_PRIOR_DAYS] = [10, 60];
/** No factor falls below this, so a few exact forecasts do not make an interval of no width. */
const MIN_FACTOR = 0.02;
/**
 * Intervals always widen by lead^MIN_GROWTH. Beyond the leads that were tested, the measured growth
 * goes on too, but no faster than lead^MAX_GROWTH.
 */
const [MIN_GROWTH, MAX_GROWTH] = [0.02, 0.5];

const meanAt = (sizes: Float64Array, members: number[]): number =>
  Math.max(MIN_FACTOR, mean(members.map((i) => sizes[i])));

const countDays = (errors: HeldOutError[]): number =>
  new Set(errors.map(({ series, day }) => `${day} ${series}`)).size;

const lineThrough = (points: number[][]): ((x: number) => number) =>
  interpolator(
    points.map(([x]) => x),
    points.map(([, y]) => y),
  );

function byCategory(keyOf: (at: Conditions) => unknown, prior: number): FactorFit {
  return (errors, sizes) => {
    const factors = new Map<unknown, number>();
    for (const [value, members] of groupRows(errors.length, (i) => keyOf(errors[i]))) {
      factors.set(value, meanAt(sizes, members) ** (members.length / (members.length + prior)));
    }
    // A new series has no errors of its own, and is taken to be among the least predictable.
    const unseen = prior === SERIES_PRIOR ? 1.5 * quantile([...factors.values()], 0.9) : 1;
    return (at) => factors.get(keyOf(at)) ?? unseen;
  };
}

function byNumber(key: 'prediction' | 'spread'): FactorFit {
  return (errors, sizes) => {
    const values = errors.map((error) => Number(error[key]));
    if (Number.isNaN(values[0])) return () => 1;
    const order = [...errors.keys()].sort((a, b) => values[a] - values[b]);
    const bins = Math.max(1, Math.min(MAX_BINS, Math.floor(errors.length / ERRORS_PER_BIN)));
    const ranks = groupRows(order.length, (rank) => Math.floor((rank * bins) / order.length));
    const points = [...ranks.values()].map((bin): [number, number] => {
      const members = bin.map((rank) => order[rank]);
      // A bin whose errors come from few days may reflect only those days, so it is drawn towards 1.
      const days = countDays(members.map((i) => errors[i]));
      const factor = meanAt(sizes, members) ** (days ** 2 / (days ** 2 + LEVEL_PRIOR_DAYS ** 2));
      return [mean(members.map((i) => values[i])), factor];
    });
    const factorAt = lineThrough(points);
    return (at) => factorAt(Number(at[key]));
  };
}

/** Pools the leads as 1, 2, 3 to 4 and so on, and merges pools until the error grows with the lead. */
const byDistance: FactorFit = (errors, sizes) => {
  const doublings = groupRows(errors.length, (i) => Math.ceil(Math.log2(errors[i].lead)));
  const pools: number[][] = [];
  for (let [, members] of [...doublings].sort(([a], [b]) => a - b)) {
    while (pools.length > 0 && meanAt(sizes, pools[pools.length - 1]) >= meanAt(sizes, members)) {
      members = members.concat(pools.pop() as number[]);
    }
    pools.push(members);
  }
  const points = pools.map((members): [number, number] => [
    mean(members.map((i) => Math.log(errors[i].lead))),
    Math.log(meanAt(sizes, members)),
  ]);
  const [first, last] = [points[0], points[points.length - 1]];
  const farthest = Math.log(errors.reduce((most, { lead }) => Math.max(most, lead), 1));
  // Errors at one distance alone do not show how they grow.
  const seen =
    doublings.size > 1 ? (last[1] - first[1]) / (last[0] - first[0]) || 0 : MAX_GROWTH / 2;
  const growth = Math.min(MAX_GROWTH, seen);
  const sizeAt = lineThrough(points);
  return ({ lead }) => {
    const x = Math.log(lead);
    const beyond = Math.max(0, x - (pools.length > 1 ? last[0] : farthest));
    return Math.exp(sizeAt(x) + growth * beyond);
  };
};

const FACTOR_FITS = [
  byCategory(({ series }) => series, SERIES_PRIOR),
  byDistance,
  byNumber('spread'),
  byNumber('prediction'),
  byCategory(({ time }) => clockHourOf(time), HOUR_PRIOR),
];

/** Fits the factors in turn, and returns their product: an error's expected size. */
function fitScale(errors: HeldOutError[]): Factor {
  const typical = mean(errors.map(({ error }) => Math.abs(error)));
  const factors: Factor[] = [];
  let sizes = Float64Array.from(errors, ({ error }) => Math.abs(error) / (typical || 1));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [f, fit] of FACTOR_FITS.entries()) {
      const before = factors[f];
      if (before) sizes = sizes.map((size, i) => size * before(errors[i]));
      const factor = fit(errors, sizes);
      sizes = sizes.map((size, i) => size / factor(errors[i]));
      factors[f] = factor;
    }
  }
  return (at) => factors.reduce((size, factor) => size * factor(at), typical);
}

/**
 * Divides each error by the size that the other days' errors expect of it. Factors that had seen the
 * error would fit it too well, and the intervals of a new day would come out too narrow.
 */
function normalise(errors: HeldOutError[], overall: Factor): Float64Array {
  const days = [...new Set(errors.map(({ day }) => day))].sort((a, b) => a - b);
  const foldOf = new Map(days.map((day, i) => [day, i % FOLDS]));
  const normalised = new Float64Array(errors.length);
  for (const [fold, members] of groupRows(errors.length, (i) => foldOf.get(errors[i].day))) {
    const others = errors.filter(({ day }) => foldOf.get(day) !== fold);
    const scale = others.some(({ error }) => error !== 0) ? fitScale(others) : overall;
    for (const i of members) normalised[i] = errors[i].error / (scale(errors[i]) || 1);
  }
  return normalised;
}

/**
 * Cross-conformal prediction with normalised errors. An error's expected size is a product of
 * factors for its series, distance, level and hour, and the quantiles are those of the errors
 * divided by it.
 */
export class ErrorModel {
  readonly #scale: Factor;
  /** The normalised errors in order, and their distances from `#median` in order. */
  readonly #signed: Float64Array;
  readonly #sizes: Float64Array;
  readonly #median: number;
  readonly #days: number;

  /** There must be at least one error. */
  constructor(forecasts: HeldOutForecast[]) {
    const errors = forecasts.map(({ series, time, lead, prediction, spread, actual }) => {
      return {
        series,
        time,
        lead,
        prediction,
        spread,
        day: dayOf(time),
        error: actual - prediction,
      };
    });
    this.#scale = fitScale(errors);
    this.#signed = ascending(normalise(errors, this.#scale));
    this.#days = countDays(errors);
    // The median error is taken to be 0, unless a sign test shows skew, as in a home's load. The
    // test counts the errors of one day, or of overlapping leads, as one.
    const independent = this.#days / Math.sqrt(mean(errors.map(({ lead }) => lead)));
    const isSkewed = Math.abs(mean(this.#signed.map(Math.sign))) * Math.sqrt(independent) > 2;
    // A bias of the held-out days would not last, so only a gap between median and mean counts.
    const middle = quantileOfSorted(this.#signed, 0.5);
    this.#median = isSkewed ? median([0, middle, middle - mean(this.#signed)]) : 0;
    this.#sizes = ascending(this.#signed.map((error) => Math.abs(error - this.#median)));
  }

  /** The expected size of an error under these conditions. */
  scaleAt(at: Conditions): number {
    // Held-out forecasts from far ahead share much of their error, and so show less of its range.
    const caution = 1 + Math.min(1, (at.lead - 1) / 2 / this.#days);
    return this.#scale(at) * caution * at.lead ** MIN_GROWTH;
  }

  /**
   * A quantile less the forecast, in units of `scaleAt`. The forecast is a median unless `isMean`.
   */
  offsetOf(level: number, isMean: boolean): number {
    const sizes = this.#sizes;
    const coverage = Math.abs(2 * level - 1);
    const rank = Math.ceil(coverage * (sizes.length + 1));
    // Past the largest error seen, the tail is taken to be exponential.
    const reach =
      rank <= sizes.length
        ? (sizes[rank - 1] ?? 0)
        : (sizes[sizes.length - 1] * -Math.log(1 - coverage)) / Math.log(sizes.length + 1);
    const symmetric = Math.sign(level - 0.5) * reach;
    // One tail has only half the errors, so its quantile is blended with the symmetric one, and
    // counts for more as the days grow.
    const own = quantileOfSorted(this.#signed, level) - quantileOfSorted(this.#signed, 0.5);
    const share = this.#days / (this.#days + SKEW_PRIOR_DAYS);
    return (isMean ? this.#median : 0) + (1 - share) * symmetric + share * own;
  }
}
