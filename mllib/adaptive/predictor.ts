import { type Covariance, metricOf } from './covariance.js';
import { capsOf, type Encoding } from './encoding.js';
import { Kriging } from './kriging.js';
import { timeWeights } from './learn.js';
import { type Filter, Neighborhood } from './neighborhood.js';
import type { Points } from './points.js';

/** Added to the local variance's factor, so that agreeing neighbours do not promise certainty. */
const LEAST_SURPRISE = 0.01;

/** What a fit learns about predicting from neighbours. */
export interface Ensemble {
  encoding: Encoding;
  covariances: Covariance[];
  neighbors: number;
  recent: number;
}

/** Predicts one row at a time from some training rows. It ends as its Neighborhood does. */
export class Predictor {
  /** The last prediction of each target, standardised and within the training range. */
  readonly means: Float64Array;
  /** The size of error to expect of each, up to a factor that calibration finds. */
  readonly spreads: Float64Array;
  readonly #ensemble: Ensemble;
  readonly #neighborhood: Neighborhood;
  readonly #kriging: Kriging;
  readonly #metrics: Float32Array[];
  readonly #metric: Float32Array;
  readonly #timeMetric: Float32Array;

  constructor(ensemble: Ensemble, training: Points) {
    const { encoding, covariances, neighbors, recent } = ensemble;
    const caps = capsOf(encoding);
    this.means = new Float64Array(encoding.targets.length);
    this.spreads = new Float64Array(encoding.targets.length);
    this.#ensemble = ensemble;
    this.#neighborhood = new Neighborhood(training, caps);
    this.#kriging = new Kriging(training, caps, neighbors + recent + 1);
    this.#metrics = covariances.map((covariance) => metricOf([covariance]));
    this.#metric = metricOf(covariances);
    this.#timeMetric = timeWeights(encoding, 1);
  }

  /** The distances in the learned space of up to `count` nearest rows that pass the filter. */
  gaps(queries: Points, row: number, count: number, filter?: Filter): number[] {
    const neighborhood = this.#neighborhood;
    neighborhood.measure(queries, row, this.#metric);
    return neighborhood
      .nearest(count, filter)
      .map((other) => Math.sqrt(neighborhood.distances[other]));
  }

  /** Sets `means` and `spreads`. At least one training row must pass the filter. */
  predict(queries: Points, row: number, filter?: Filter): void {
    const { encoding, covariances, neighbors, recent } = this.#ensemble;
    const [neighborhood, kriging] = [this.#neighborhood, this.#kriging];
    const [means, spreads] = [this.means.fill(0), this.spreads.fill(0)];
    let latest: number[] = [];
    if (encoding.clock >= 0 && recent > 0) {
      neighborhood.measure(queries, row, this.#timeMetric);
      latest = neighborhood.nearest(recent, filter);
    }
    for (const [i, covariance] of covariances.entries()) {
      neighborhood.measure(queries, row, this.#metrics[i]);
      const known = neighborhood.nearest(neighbors, filter);
      for (const other of latest) if (!known.includes(other)) known.push(other);
      kriging.solve(covariance, known, queries, [row]);
      const variance = kriging.variance(covariance) / covariances.length;
      const shares = this.#sharesOf(known);
      for (let target = 0; target < means.length; target++) {
        // One covariance serves calm and wild regions alike. The neighbours tell which this is.
        let surprise = LEAST_SURPRISE;
        for (let j = 0; j < known.length; j++)
          surprise += shares[j] * kriging.surprise(j, target) ** 2;
        means[target] += kriging.mean(target) / covariances.length;
        spreads[target] += variance * surprise;
      }
    }
    for (const [target, { centre, unit, least, most }] of encoding.targets.entries()) {
      const [low, high] = [(least - centre) / (unit || 1), (most - centre) / (unit || 1)];
      means[target] = Math.max(low, Math.min(high, means[target]));
      spreads[target] = Math.sqrt(spreads[target]);
    }
  }

  /** Weights that sum to 1 and favour the nearest rows. */
  #sharesOf(known: number[]): number[] {
    const { distances } = this.#neighborhood;
    const typical = known.reduce((sum, row) => sum + distances[row], 0) / known.length || 1;
    const weights = known.map((row) => 1 / (0.1 + distances[row] / typical) ** 2);
    const total = weights.reduce((sum, weight) => sum + weight);
    return weights.map((weight) => weight / total);
  }
}
