import type { Points, RowFilter } from '../../feature/inputs/points.js';
import { MIN_PTS } from './clusters.js';
import { type Ensemble, Predictor } from './predictor.js';

/** An ensemble with the `reach` and `radius` of its `Calibration`. */
export interface Forecaster extends Ensemble {
  reach: number;
  radius: number;
}

/** The output columns for some rows, row-major and in the labels' own units. */
export type Forecasts = [
  prediction: Float64Array,
  lower: Float64Array,
  upper: Float64Array,
  unusual: Float64Array,
];

const CLUSTERED = { key: 'familiar', low: 1, high: 1, inside: true } as const;

/** Forecasts each query from the training rows, with its interval and its `unusual` flag. */
export function forecast(forecaster: Forecaster, training: Points, queries: Points): Forecasts {
  const { encoding, reach, radius } = forecaster;
  const { targets } = encoding;
  const column = (width = targets.length): Float64Array => new Float64Array(queries.rows * width);
  const out: Forecasts = [column(), column(), column(), column(1)];
  const [prediction, lower, upper, unusual] = out;
  if (queries.rows === 0) return out;
  const predictor = new Predictor(forecaster, training);
  for (let row = 0; row < queries.rows; row++) {
    predictor.predict(queries, row);
    for (const [target, { centre, unit, least, most }] of targets.entries()) {
      const at = row * targets.length + target;
      const value = Math.max(least, Math.min(most, centre + unit * predictor.means[target]));
      const margin = reach * unit * predictor.errorScales[target];
      prediction[at] = value;
      // A target that was never negative is assumed to be a quantity, so its interval stops at 0.
      lower[at] = Math.max(least >= 0 ? 0 : -Infinity, value - margin);
      upper[at] = value + margin;
    }
    const near = (count: number, filter?: RowFilter): boolean =>
      predictor.nearestDistances(queries, row, count, filter).filter((gap) => gap <= radius)
        .length === count;
    // Hashing misses some edges, so a row that would be a core itself counts as near a cluster.
    unusual[row] = +!(queries.familiar[row] && (near(1, CLUSTERED) || near(MIN_PTS)));
  }
  return out;
}
