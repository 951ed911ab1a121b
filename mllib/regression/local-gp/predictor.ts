import { capsOf, type Encoding } from '../../feature/inputs/encoding.js';
import type { Points, RowFilter } from '../../feature/inputs/points.js';
import { type Covariance, Kriging } from '../../kernels/kriging.js';
import { Neighborhood } from '../../kernels/neighborhood.js';
import { metricOf } from './covariance.js';
import { timeWeights } from './learn.js';

/** Keeps the predicted variance above zero where all the neighbours fit exactly. */
const MIN_VARIANCE_FACTOR = 0.01;

/**
 * The learned covariances, whose predictions are averaged. A prediction is conditioned on the
 * `neighbors` nearest rows and on the `recent` rows nearest in time.
 */
export interface Ensemble {
  encoding: Encoding;
  covariances: Covariance[];
  neighbors: number;
  recent: number;
}

/**
 * Predicts one row at a time from some training rows. It uses the kernels' memory, so a thread may
 * use only the instance that it created last, and must not keep it across an await.
 */
export class Predictor {
  /** The last prediction of each target, standardised and within the training range. */
  readonly means: Float64Array;
  /** The expected size of each target's error, up to a factor that calibration finds. */
  readonly errorScales: Float64Array;
  readonly #ensemble: Ensemble;
  readonly #neighborhood: Neighborhood<RowFilter['key']>;
  readonly #kriging: Kriging;
  readonly #metrics: Float32Array[];
  readonly #metric: Float32Array;
  readonly #timeMetric: Float32Array;

  constructor(ensemble: Ensemble, training: Points) {
    const { encoding, covariances, neighbors, recent } = ensemble;
    const caps = capsOf(encoding);
    this.means = new Float64Array(encoding.targets.length);
    this.errorScales = new Float64Array(encoding.targets.length);
    this.#ensemble = ensemble;
    this.#neighborhood = new Neighborhood(training, caps, ['group', 'familiar']);
    this.#neighborhood.keys.group.set(training.groups);
    this.#neighborhood.keys.familiar.set(training.familiar);
    this.#kriging = new Kriging(training, caps, neighbors + recent + 1);
    this.#metrics = covariances.map((covariance) => metricOf([covariance]));
    this.#metric = metricOf(covariances);
    this.#timeMetric = timeWeights(encoding, 1);
  }

  /** The distances in the learned space of up to `count` nearest rows that pass the filter. */
  nearestDistances(queries: Points, row: number, count: number, filter?: RowFilter): number[] {
    const neighborhood = this.#neighborhood;
    neighborhood.setQuery(queries.features, row, this.#metric);
    return neighborhood
      .nearest(count, filter)
      .map((other) => Math.sqrt(neighborhood.distances[other]));
  }

  /** Sets `means` and `errorScales`. At least one training row must pass the filter. */
  predict(queries: Points, row: number, filter?: RowFilter): void {
    const { encoding, covariances, neighbors, recent } = this.#ensemble;
    const [neighborhood, kriging] = [this.#neighborhood, this.#kriging];
    const [means, errorScales] = [this.means.fill(0), this.errorScales.fill(0)];
    let latest: number[] = [];
    if (encoding.clock >= 0 && recent > 0) {
      neighborhood.setQuery(queries.features, row, this.#timeMetric);
      latest = neighborhood.nearest(recent, filter);
    }
    for (const [i, covariance] of covariances.entries()) {
      neighborhood.setQuery(queries.features, row, this.#metrics[i]);
      const known = neighborhood.nearest(neighbors, filter);
      for (const other of latest) if (!known.includes(other)) known.push(other);
      kriging.solve(covariance, known, queries.features, [row]);
      const variance = kriging.variance(covariance) / covariances.length;
      const weights = this.#weightsOf(known);
      for (let target = 0; target < means.length; target++) {
        // The covariance is the same everywhere, but the noise is not. The neighbours' residuals
        // scale the variance to this region.
        let varianceFactor = MIN_VARIANCE_FACTOR;
        for (let j = 0; j < known.length; j++)
          varianceFactor += weights[j] * kriging.standardizedResidual(j, target) ** 2;
        means[target] += kriging.mean(target) / covariances.length;
        errorScales[target] += variance * varianceFactor;
      }
    }
    for (const [target, { centre, unit, least, most }] of encoding.targets.entries()) {
      const [low, high] = [(least - centre) / (unit || 1), (most - centre) / (unit || 1)];
      means[target] = Math.max(low, Math.min(high, means[target]));
      errorScales[target] = Math.sqrt(errorScales[target]);
    }
  }

  /** Weights that sum to 1 and favour the nearest rows. */
  #weightsOf(known: number[]): number[] {
    const { distances } = this.#neighborhood;
    const typical = known.reduce((sum, row) => sum + distances[row], 0) / known.length || 1;
    const weights = known.map((row) => 1 / (0.1 + distances[row] / typical) ** 2);
    const total = weights.reduce((sum, weight) => sum + weight);
    return weights.map((weight) => weight / total);
  }
}
