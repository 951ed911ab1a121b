import type { Points } from '../../feature/inputs/points.js';
import type { Random } from '../../linalg/random.js';
import { MIN_PTS } from './clusters.js';
import { type Ensemble, Predictor } from './predictor.js';

/** This share of the calibration rows has at least MIN_PTS earlier rows within `radius`. */
const RADIUS_QUANTILE = 0.99;
const MAX_CALIBRATION_ROWS = 10_000;
/** Keeps the radius positive where every row has a duplicate. Rows this near are almost equal. */
const MIN_RADIUS = 0.05;
/**
 * The scales were learned on the calibration rows' own days, so errors on a new day are larger.
 * Without this factor, 90% intervals held about 88% of the values on the four data sets of
 * bench/local-gp-ablation.ts.
 */
const NEW_DAY_INFLATION = 1.07;

/** The interval's width and the clustering radius, found by forecasting some training rows. */
export interface Calibration {
  /** Half the interval's width, in units of the predictor's error scale. */
  reach: number;
  /** Rows nearer than this in the learned space are neighbours for clustering. */
  radius: number;
  /** False if there were too few calibration rows to guarantee the coverage. */
  hasEnoughRows: boolean;
}

/**
 * The value that a new one stays under with probability `share`; with too few values, the largest.
 */
function conformalQuantile(values: number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length, Math.ceil(share * (sorted.length + 1))) - 1] ?? 0;
}

/**
 * Conformal calibration: forecasts rows of the history's later half, each from the days before its
 * own. Without times, any row is predicted from all the others.
 */
export function calibrate(
  ensemble: Ensemble,
  sample: Points,
  { calibrationRows, coverage }: { calibrationRows: number; coverage: number },
  random: Random,
): Calibration {
  const timed = ensemble.encoding.clock >= 0;
  const { groups, labels } = sample;
  const sorted = groups.toSorted();
  const first = Math.max(sorted[0] + 1, sorted[sample.rows >> 1]);
  const candidates: number[] = [];
  for (let row = 0; row < sample.rows; row++) {
    if (timed ? groups[row] >= first : sample.rows > 1) candidates.push(row);
  }
  const predictor = new Predictor(ensemble, sample);
  const { means, errorScales } = predictor;
  const [scores, coreDistances]: number[][] = [[], []];
  // A high coverage needs enough rows for some to fall outside the interval.
  const count = Math.ceil(
    Math.max(calibrationRows, Math.min(MAX_CALIBRATION_ROWS, 4 / (1 - coverage))) /
      Math.sqrt(means.length),
  );
  for (const pick of random.sample(candidates.length, count)) {
    const row = candidates[pick];
    const high = timed ? 2 ** 31 - 1 : groups[row];
    const filter = { key: 'group', low: groups[row], high, inside: false } as const;
    predictor.predict(sample, row, filter);
    for (const [target, mean] of means.entries()) {
      scores.push(Math.abs(labels[row * means.length + target] - mean) / errorScales[target]);
    }
    coreDistances.push(Math.max(...predictor.nearestDistances(sample, row, MIN_PTS, filter)));
  }
  return {
    reach: conformalQuantile(scores, coverage) * (timed ? NEW_DAY_INFLATION : 1),
    radius: Math.max(MIN_RADIUS, conformalQuantile(coreDistances, RADIUS_QUANTILE)),
    hasEnoughRows: Math.ceil(coverage * (scores.length + 1)) <= scores.length,
  };
}
