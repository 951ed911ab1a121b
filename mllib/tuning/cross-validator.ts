import { inspect } from 'node:util';
import {
  type Checked,
  checkOptions,
  DataError,
  OptionError,
  option,
} from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { seed } from '../core/options.js';
import {
  accuracy,
  adjustedRandIndex,
  areaUnderRoc,
  f1,
  r2,
  silhouette,
} from '../evaluation/index.js';
import { type Estimator, Model, type Transformer } from '../pipeline/model.js';
import { isEstimator } from '../pipeline/pipeline.js';
import { type FoldWork, release, runFolds } from './run-folds.js';

/** What `CrossValidator` tries, and how it judges. `Options` is one combination from the grid. */
export interface CrossValidatorOptions<
  Options extends object = object,
  Fitted extends Transformer = Model,
> {
  /** Makes the estimator or pipeline for one combination. With no grid, it may be the estimator itself. */
  estimator: ((options: Options) => Estimator<Fitted>) | Estimator<Fitted>;
  /** The values to try for each option, in every combination. Default: one try, with no options. */
  grid?: { readonly [Name in keyof Options]: readonly Options[Name][] };
  /** Scores a fold's held-out rows, once its model has transformed them. */
  metric: (scored: Table) => number | Promise<number>;
  /** Whether the highest mean score wins. Default: only if `metric` is itself a built-in that is better when higher. */
  maximize?: boolean;
  /** The number of folds, at least 2. Default 5. */
  folds?: number;
  /** Rows with the same value in this column are held out together. */
  groupCol?: string;
  /** Times or numbers. Each fold then holds out one period, and learns only from earlier rows. */
  timeCol?: string;
  /** Fixes which rows or groups each fold holds out. Default 0. */
  seed?: number;
}

/** How one combination of the grid scored. */
export interface CrossValidatorResult<Options = object> {
  /** The combination. */
  options: Options;
  /** The score of each fold. */
  scores: number[];
  /** The mean of those. */
  mean: number;
}

type Grid = Readonly<Record<string, readonly unknown[]>>;
type Given = CrossValidatorOptions<object, Transformer>;

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isGrid = (value: unknown): boolean =>
  typeof value === 'object' &&
  value !== null &&
  !Array.isArray(value) &&
  Object.values(value).every((values) => Array.isArray(values) && values.length > 0);

const HIGHER_IS_BETTER: unknown[] = [accuracy, adjustedRandIndex, areaUnderRoc, f1, r2, silhouette];

const RULES = {
  estimator: option
    .custom<Given['estimator']>(
      'an estimator, or a function that makes one from options',
      (value) => isFunction(value) || isEstimator(value),
    )
    .required(),
  grid: option.custom<Grid>('an object with a list of values for each option', isGrid).or({}),
  metric: option.custom<Given['metric']>('a function of the scored table', isFunction).required(),
  maximize: option.boolean(),
  folds: option.integer({ min: 2, max: 10_000 }).or(5),
  groupCol: option.column(),
  timeCol: option.column(),
  seed,
};

/** Every combination of the grid's values. The last option changes fastest. */
function combinationsOf(grid: Grid): object[] {
  return Object.entries(grid).reduce<object[]>(
    (earlier, [name, values]) =>
      earlier.flatMap((options) => values.map((value) => ({ ...options, [name]: value }))),
    [{}],
  );
}

/** The estimator for one combination. */
export function estimatorFor(given: Given['estimator'], options: object): Estimator<Transformer> {
  const made = typeof given === 'function' ? given({ ...options }) : given;
  if (isEstimator(made)) return made;
  throw new OptionError('CrossValidator: the function estimator must return an estimator.');
}

function scoring({ estimator, metric }: Given, candidates: object[]): FoldWork<number> {
  return async (train, test, candidate) => {
    const model = await estimatorFor(estimator, candidates[candidate]).fit(train);
    try {
      return await metric(model.transform(test));
    } finally {
      release(model);
    }
  };
}

/**
 * Chooses an estimator's options by k-fold cross-validation, and fits the best on all rows. A
 * pipeline's every stage is fitted inside the fold, so none sees the rows that it is scored on.
 *
 * It costs a fit for each fold and combination, and one more. On a table of up to 2,000,000 values
 * those run side by side as tasks, so `estimator` and `metric` work on copies of what they capture.
 * With the context's `resume`, a rerun reuses the scores.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.range(30).map((x) => ({ features: [x], label: 2 * x })));
 * const search = await new CrossValidator({
 *   estimator: (options) => new LinearRegression(options),
 *   grid: { regParam: [0, 10] },
 *   metric: (scored) => rmse(scored),
 * }).fit(table);
 * search.bestOptions; // => { regParam: 0 }
 * ```
 */
export class CrossValidator<Options extends object = object, Fitted extends Transformer = Model>
  implements Estimator<CrossValidatorModel<Options, Fitted>>
{
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;
  readonly #candidates: object[];

  constructor(options: CrossValidatorOptions<Options, Fitted>) {
    this.#options = checkOptions('CrossValidator', options, RULES);
    const { estimator, grid, groupCol, timeCol } = this.#options;
    if (groupCol !== undefined && timeCol !== undefined) {
      throw new OptionError('CrossValidator takes groupCol or timeCol, and not both.');
    }
    if (!isFunction(estimator) && Object.keys(grid).length > 0) {
      throw new OptionError(
        'CrossValidator: with a grid, estimator must be a function: (options) => new KMeans(options).',
      );
    }
    this.#candidates = combinationsOf(grid);
  }

  /** Scores every combination. The first of equals wins, and a score that is NaN is refused. */
  async fit(table: Table): Promise<CrossValidatorModel<Options, Fitted>> {
    const [options, candidates] = [this.#options, this.#candidates];
    // Making them all now reports a wrong option before any fit has run.
    const estimators = candidates.map((own) => estimatorFor(options.estimator, own));
    const byFold = await runFolds(table, options, candidates.length, scoring(options, candidates));
    const results = byFold.map((scores, i) => {
      if (scores.some((score) => typeof score !== 'number' || Number.isNaN(score))) {
        throw new DataError(
          `CrossValidator: metric must return a number, and for ${inspect(candidates[i])} it gave ` +
            `${inspect(scores, { depth: 0 })}.`,
        );
      }
      const mean = scores.reduce((sum, score) => sum + score, 0) / scores.length;
      return { options: candidates[i], scores, mean };
    });
    const sign = (options.maximize ?? HIGHER_IS_BETTER.includes(options.metric)) ? -1 : 1;
    const best = results.reduce(
      (a, { mean }, i) => (sign * mean < sign * results[a].mean ? i : a),
      0,
    );
    return new CrossValidatorModel({ model: await estimators[best].fit(table), best, results });
  }
}

interface SearchState {
  model: Transformer;
  best: number;
  results: CrossValidatorResult[];
}

/** The best model of a search, with all the scores. It can be saved if that model and the grid can. */
export class CrossValidatorModel<
  Options extends object = object,
  Fitted extends Transformer = Model,
> extends Model<SearchState> {
  /** @internal */
  static readonly format = { kind: 'cross-validator', version: 1 };

  /** The model of the best options, fitted on all rows. */
  get bestModel(): Fitted {
    return this.state.model as Fitted;
  }

  /** The combination with the best mean score. */
  get bestOptions(): Options {
    return this.results[this.state.best].options;
  }

  /** That mean score. */
  get bestScore(): number {
    return this.state.results[this.state.best].mean;
  }

  /** The scores of every combination, in the grid's order. */
  get results(): CrossValidatorResult<Options>[] {
    return this.state.results.map(({ options, scores, mean }) => {
      return { options: { ...options } as Options, scores: [...scores], mean };
    });
  }

  /** Applies the best model. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    return this.state.model.transform(table);
  }
}
