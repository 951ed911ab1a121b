import { checkOptions } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import type { Estimator } from '../../pipeline/model.js';
import { fitLocalGp } from './fit.js';
import type { LocalGaussianProcessModel } from './model.js';
import { type LocalGaussianProcessOptions, RULES, type Settings } from './options.js';

/**
 * A forecaster with nothing to tune. It learns a scale for each feature, predicts a row by
 * Gaussian-process regression on its nearest rows in that space, and runs DENCAST there to flag
 * rows unlike any that it has seen.
 *
 * Learning reads a sample of at most 65,536 rows. The rest of a fit costs what `Dencast` does, and
 * a larger table stays on the workers.
 *
 * @example
 * ```ts
 * const table = simulatePlants(sc, { plants: 1, days: 10 });
 * const model = await new LocalGaussianProcess({
 *   inputCols: ['irradiance', 'temperature'],
 *   timeCol: 'time',
 *   labelCol: 'power',
 * }).fit(table);
 * await model.transform(table).select('power', 'prediction', 'lower', 'upper').show();
 * ```
 */
export class LocalGaussianProcess implements Estimator<LocalGaussianProcessModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Settings;

  constructor(options: LocalGaussianProcessOptions = {}) {
    this.#options = checkOptions('LocalGaussianProcess', options, RULES);
  }

  /**
   * Learns the scales, calibrates the interval and finds the clusters. Rows with a missing label
   * are left out, with a warning. It takes at most 8,192 features and targets.
   */
  fit(table: Table): Promise<LocalGaussianProcessModel> {
    return fitLocalGp(table, this.#options);
  }
}
