import {
  type Checked,
  checkOptions,
  DataError,
  OptionError,
  option,
} from '../../../rdd/internal/common.js';
import type { Column } from '../../../table/blocks.js';
import type { Row, Table } from '../../../table/index.js';
import { findNumericColumn, finiteAt } from '../../core/numeric-columns.js';
import { posteriorsOf } from '../../kernels/mixture.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { isMatrix, isPoint, wrongWidth } from '../common/initial-values.js';
import {
  CLUSTERING_RULES,
  type ClusteringOptions,
  warnIfFewerClusters,
} from '../common/options.js';
import { withRowMatrix } from '../common/row-matrix.js';
import { choleskyOf, type GaussianComponent, packMixture } from './components.js';
import { fitMixture, startFromKMeans } from './em.js';

/** The options of `GaussianMixture`. */
export interface GaussianMixtureOptions extends ClusteringOptions {
  /** The most iterations, 0 or more. Default 100. */
  maxIter?: number;
  /** Stops once the log-likelihood per row changes by less than this. Default 0.00001. */
  tol?: number;
  /** Added to each variance, in the features' own units. Default 0.000001, as in scikit-learn. */
  regCovar?: number;
  /** The components to start from, which also set `k`. Default: those of a k-means run. */
  initialComponents?: readonly GaussianComponent[];
  /** The vector of each component's probability. Default 'probability'. */
  probabilityCol?: string;
}

/** The limit on k · features². Each task holds three copies of that many numbers. */
const MAX_ENTRIES = 2 ** 23;

function isMixture(value: unknown): boolean {
  if (!Array.isArray(value) || !isMatrix(value.map((component) => component?.mean))) return false;
  const weights = value.map(({ weight }) => weight);
  return (
    isPoint(weights) &&
    Math.abs(weights.reduce((a, b) => a + b) - 1) < 1e-6 &&
    value.every(
      ({ weight, mean, covariance }) =>
        weight > 0 &&
        isMatrix(covariance) &&
        covariance.length === mean.length &&
        covariance[0].length === mean.length,
    )
  );
}

/**
 * Returns a copy whose covariance is exactly symmetric, because one from another library rarely is.
 */
function checkedComponent(given: GaussianComponent, index: number): GaussianComponent {
  const { weight, mean, covariance: c } = given;
  const covariance = c.map((row, a) => Array.from(row, (value, b) => (value + c[b][a]) / 2));
  const symmetric = covariance.every((row, a) =>
    row.every((value, b) => Math.abs(value - c[a][b]) <= 1e-6 * Math.sqrt(c[a][a] * c[b][b])),
  );
  if (symmetric && choleskyOf(covariance)) return { weight, mean: [...mean], covariance };
  throw new OptionError(
    `GaussianMixture: the covariance of initialComponents[${index}] must be symmetric and ` +
      'positive definite.',
  );
}

const RULES = {
  ...CLUSTERING_RULES,
  maxIter: option.integer({ min: 0 }).or(100),
  tol: option.number({ min: 0 }).or(1e-5),
  regCovar: option.number({ min: 0 }).or(1e-6),
  initialComponents: option.custom<GaussianComponent[]>(
    'a list of { weight, mean, covariance } of one size, whose weights are positive and add up to 1',
    isMixture,
  ),
  probabilityCol: option.column().or('probability'),
};

/**
 * A mixture of Gaussians with full covariances, fitted by expectation-maximisation. An iteration is
 * one pass of O(rows · k · features²), and the features are cached while it fits.
 *
 * @example
 * ```ts
 * const rows = sc.parallelize([0, 1, 2, 20, 21, 22]).map((x) => ({ features: [x] }));
 * const model = await new GaussianMixture({ k: 2 }).fit(await Table.fromRdd(rows));
 * model.components.map(({ mean }) => Math.round(mean[0])).sort((a, b) => a - b); // => [1, 21]
 * ```
 */
export class GaussianMixture implements Estimator<GaussianMixtureModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: GaussianMixtureOptions = {}) {
    const checked = checkOptions('GaussianMixture', options, RULES);
    const initialComponents = checked.initialComponents?.map(checkedComponent);
    const k = initialComponents?.length ?? checked.k;
    if (k !== (options.k ?? k)) {
      throw new OptionError(`GaussianMixture: k is ${options.k}, and initialComponents has ${k}.`);
    }
    this.#options = { ...checked, k, initialComponents };
  }

  /** Fits the components. It refuses a table for which k · features² exceeds 2²³. */
  async fit(table: Table): Promise<GaussianMixtureModel> {
    const options = this.#options;
    const { k, initialComponents: given, featuresCol, predictionCol, probabilityCol } = options;
    const { width } = findNumericColumn(table, featuresCol);
    if (given && given[0].mean.length !== width) {
      throw wrongWidth('GaussianMixture: initialComponents', given[0].mean.length, width);
    }
    if (k * width * width > MAX_ENTRIES) {
      throw new DataError(
        `GaussianMixture takes k · features² up to ${MAX_ENTRIES}, and got k ${k} with ${width} ` +
          'features. Lower k, select fewer features or use KMeans.',
      );
    }
    const fitted = await withRowMatrix(table, featuresCol, async (points) =>
      fitMixture(points, given ?? (await startFromKMeans(points, options)), options),
    );
    warnIfFewerClusters(table, 'GaussianMixture', fitted.components.length, k);
    return new GaussianMixtureModel({ featuresCol, predictionCol, probabilityCol, ...fitted });
  }
}

interface MixtureState {
  featuresCol: string;
  predictionCol: string;
  probabilityCol: string;
  components: GaussianComponent[];
  logLikelihood: number;
  iterations: number;
}

/** Makes the prediction and probability columns from each row's `k` posteriors. */
export function posteriorColumns(posteriors: Float64Array, k: number): Column[] {
  const likeliest = new Float64Array(posteriors.length / k).map((_, row) => {
    let best = 0;
    for (let j = 1; j < k; j++) if (posteriors[row * k + j] > posteriors[row * k + best]) best = j;
    return best;
  });
  return [
    { type: 'number', values: likeliest },
    { type: 'vector', size: k, values: posteriors },
  ];
}

/** Fitted Gaussians. `transform` adds each row's likeliest one, and the probabilities of all. */
export class GaussianMixtureModel extends Model<MixtureState> {
  /** @internal */
  static readonly format = { kind: 'gaussian-mixture', version: 1 };

  /** The Gaussians, by cluster. */
  get components(): GaussianComponent[] {
    return structuredClone(this.state.components);
  }

  /** The natural logarithm of the likelihood, summed over the training rows. */
  get logLikelihood(): number {
    return this.state.logLikelihood;
  }

  /** How many iterations ran. */
  get iterations(): number {
    return this.state.iterations;
  }

  /** Adds each row's cluster and probabilities, lazily, in O(k · features²) a row. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { components, featuresCol, predictionCol, probabilityCol } = this.state;
    const mixture = packMixture(components);
    const column = findNumericColumn(table, featuresCol, mixture.width);
    return table.withBlockColumns(
      [
        { name: predictionCol, type: 'number' },
        { name: probabilityCol, type: 'vector', size: mixture.k },
      ],
      (block) => posteriorColumns(posteriorsOf(finiteAt(block, column), mixture), mixture.k),
    );
  }
}
