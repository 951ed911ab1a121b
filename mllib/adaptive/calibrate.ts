import type { Random } from '../linalg/random.js';
import { MIN_PTS } from './clusters.js';
import type { Points } from './points.js';
import { type Ensemble, Predictor } from './predictor.js';

/** This share of the trials has a core's count of earlier rows within `radius`. */
const USUAL = 0.99;
const MOST_TRIALS = 10_000;
/** Rows this near are all but equal to the covariance, even where every row has an exact twin. */
const LEAST_RADIUS = 0.05;
/**
 * The scales were learned on the trials' own days, so a new day errs more. Without this factor, 90%
 * intervals held about 88% of the values on the four data sets of bench/adaptive-ablation.ts.
 */
const NEW_DAY = 1.07;

/** What forecasting some of the training rows showed. */
export interface Calibration {
  /** The interval reaches this many spreads to either side. */
  reach: number;
  /** Rows nearer than this in the learned space are alike. */
  radius: number;
  /** False when the trials were too few to vouch for the coverage. */
  enough: boolean;
}

/** The value that a new one stays under with probability `share`, or the largest. */
function bound(values: number[], share: number): number {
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
  { trials, coverage }: { trials: number; coverage: number },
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
  const { means, spreads } = predictor;
  const [scores, gaps]: number[][] = [[], []];
  // A high coverage needs enough trials for some to fall outside.
  const count = Math.ceil(
    Math.max(trials, Math.min(MOST_TRIALS, 4 / (1 - coverage))) / Math.sqrt(means.length),
  );
  for (const pick of random.sample(candidates.length, count)) {
    const row = candidates[pick];
    const high = timed ? 2 ** 31 - 1 : groups[row];
    const filter = { key: 'group', low: groups[row], high, inside: false } as const;
    predictor.predict(sample, row, filter);
    for (const [target, mean] of means.entries()) {
      scores.push(Math.abs(labels[row * means.length + target] - mean) / spreads[target]);
    }
    gaps.push(Math.max(...predictor.gaps(sample, row, MIN_PTS, filter)));
  }
  return {
    reach: bound(scores, coverage) * (timed ? NEW_DAY : 1),
    radius: Math.max(LEAST_RADIUS, bound(gaps, USUAL)),
    enough: Math.ceil(coverage * (scores.length + 1)) <= scores.length,
  };
}
