import { checkOptions, DataError } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { CacheScope } from '../../core/cache-scope.js';
import { trainingClasses } from '../../feature/classes.js';
import type { Estimator } from '../../pipeline/model.js';
import { isCategorical } from '../target.js';
import { collectCentres } from './centres.js';
import { LearnedDencastClassifierModel, withIndicators } from './classify.js';
import { findClusters, learnObjects, MAX_NOISE } from './fit.js';
import { LearnedDencastModel } from './model.js';
import { type LearnedDencastOptions, RULES, type Settings } from './options.js';
import { SMOOTHING } from './predict.js';

/** Every task holds all the centres, and this many numbers take 256 MB. */
const MAX_VALUES = 2 ** 25;

/**
 * DENCAST in a learned space, for one target or many, with nothing to tune. It learns a scale for
 * each feature, chooses a radius from the data, runs the graph, cores and propagation of `Dencast`
 * there, and predicts from the nearest clusters. A label of text or booleans is classified.
 *
 * Learning reads a sample of at most 65,536 rows. The rest of a fit costs what `Dencast` does. The
 * model holds O(clusters · (features + targets)) numbers, up to 256 MB.
 *
 * @example
 * ```ts
 * const table = simulatePlants(sc, { plants: 1, days: 10 });
 * const model = await new LearnedDencast({
 *   inputCols: ['irradiance', 'temperature'],
 *   timeCol: 'time',
 *   labelCol: 'power',
 * }).fit(table);
 * model.summary.rows; // => 240
 * await model.transform(table).select('power', 'prediction').show();
 * ```
 */
export class LearnedDencast implements Estimator<LearnedDencastModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Settings;

  constructor(options: LearnedDencastOptions = {}) {
    this.#options = checkOptions('LearnedDencast', options, RULES);
  }

  /**
   * Learns the space and finds the clusters. Rows with a missing label are left out, with a warning.
   * It takes at most 8,192 features and targets.
   */
  async fit(table: Table): Promise<LearnedDencastModel> {
    const { labelCol, predictionCol, probabilityCol, seed } = this.#options;
    const classes = isCategorical(table.schema[table.indexOf(labelCol)])
      ? await trainingClasses('LearnedDencast', table, labelCol)
      : undefined;
    const training = classes ? withIndicators(table, labelCol, classes) : table;
    using scope = new CacheScope();
    const learned = await learnObjects(training, this.#options, scope);
    const { inputs, shape, space, height, objects } = learned;
    const { labelled, summary } = await findClusters(learned, seed, scope);
    const count = summary.clusters + Math.min(summary.noise, MAX_NOISE);
    if (count * objects.dims > MAX_VALUES) {
      throw new DataError(
        `LearnedDencast would need more than 256 MB for ${count} clusters of ${objects.dims} ` +
          'numbers. Sample the rows, or select fewer features.',
      );
    }
    const centres = await collectCentres(space, height, labelled);
    const state = { inputs, shape, predictionCol, space, centres, smoothing: SMOOTHING, summary };
    return classes
      ? new LearnedDencastClassifierModel({
          ...state,
          classifier: { classes, predictionCol, probabilityCol },
        })
      : new LearnedDencastModel(state);
  }
}
