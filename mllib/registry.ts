// The one list of estimators. Saved models, `rdd fit`, the forecast methods and the conformance
// suite all read it. The folders below this file do not import it; they are handed what they need.

import type { Rules } from '../rdd/internal/common.js';
import { LogisticRegression, LogisticRegressionModel } from './classification/index.js';
import { Dbscan, DbscanModel } from './clustering/dbscan/index.js';
import {
  BisectingKMeans,
  BisectingKMeansModel,
  GaussianMixture,
  GaussianMixtureModel,
  KMeans,
  KMeansModel,
  Mopso,
  MopsoModel,
} from './clustering/index.js';
import { Dencast, DencastModel } from './dencast/index.js';
import { LearnedDencastClassifierModel } from './dencast/learned/classify.js';
import { LearnedDencast, LearnedDencastModel } from './dencast/learned/index.js';
import {
  Imputer,
  ImputerModel,
  MinMaxScaler,
  MinMaxScalerModel,
  Normalizer,
  OneHotEncoder,
  OneHotEncoderModel,
  Pca,
  PcaModel,
  StandardScaler,
  StandardScalerModel,
  StringIndexer,
  StringIndexerModel,
  VectorAssembler,
} from './feature/index.js';
import { DIRECT_METHODS } from './forecast/auto/ensemble.js';
import { Average, AverageModel } from './forecast/baselines/average.js';
import { fitBoosting } from './forecast/baselines/boosting.js';
import { fitEachTarget } from './forecast/baselines/each-target.js';
import { PredictiveKMeans, PredictiveKMeansModel } from './forecast/baselines/predictive-kmeans.js';
import { fitRidge } from './forecast/baselines/ridge.js';
import { SameHour, SameHourModel } from './forecast/baselines/same-hour.js';
import type { DirectMethod, ForecastMethod, MethodName } from './forecast/methods/method.js';
import { declareBuiltInModels, type ModelClass } from './persistence/model-classes.js';
import type { Estimator } from './pipeline/model.js';
import { PipelineModel } from './pipeline/pipeline.js';
import {
  Arima,
  ArimaModel,
  IsotonicRegression,
  IsotonicRegressionModel,
  LinearRegression,
  LinearRegressionModel,
  Lstm,
  LstmModel,
} from './regression/index.js';
import { LocalGaussianProcess, LocalGaussianProcessModel } from './regression/local-gp/index.js';
import {
  GradientBoostedTrees,
  GradientBoostedTreesClassifier,
  GradientBoostedTreesClassifierModel,
  GradientBoostedTreesModel,
} from './tree/index.js';
import { CrossValidatorModel } from './tuning/index.js';

/** Everything that the package needs to know about one estimator. */
export interface EstimatorEntry {
  /** Its `rules` become the flags of `rdd fit`. */
  estimator: { readonly rules: Rules; new (options: never): Estimator };
  /** The class that `fit` returns and `loadModel` rebuilds. */
  model: ModelClass;
  /** An estimator whose purpose is 'either' clusters unless it is given a target. */
  purpose: 'cluster' | 'predict' | 'either' | 'prepare';
  /** Its line in `rdd fit --help`. */
  description: string;
  /** The entry that `rdd fit` uses in its place for a target of text. */
  classifier?: string;
  /** An earlier name that `rdd fit` still takes, and leaves out of its help. */
  deprecatedName?: string;
  /** The methods of `backtest` and `forecast` that it provides. Each is named in METHOD_NAMES. */
  forecastMethods?: Partial<Record<MethodName, ForecastMethod>>;
}

/** The names that a TrainingWindow gives its time and series columns. */
const SERIES_COLS = { timeCol: 'time', seriesCol: 'series' };

/** The grids of this method and of the others are those of the DENCAST journal paper. */
const DENCAST_METHOD: ForecastMethod = {
  grid: {
    minSim: [0.99, 0.98, 0.97, 0.95, 0.9, 0.8],
    minPts: [3, 5, 10],
    hyperplanes: [undefined, 5],
  },
  async fit({ train, setting }, params, seed) {
    // Whole days are far less alike than rows: at Dencast's default, few would have a neighbour.
    const minSim = setting === 'mt' ? 0.9 : 0.99;
    const options = { minSim, ...params, labelCol: 'label', recallSample: 0, seed };
    const model = await new Dencast(options).fit(train);
    return { model, clusters: model.numClusters, release: () => model.unpersist() };
  },
};

const LOCAL_GP_METHOD: ForecastMethod = {
  async fit({ train, inputs }, params, seed) {
    const options = { ...SERIES_COLS, ...params, inputCols: inputs, seed };
    const model = await new LocalGaussianProcess(options).fit(train);
    return {
      model,
      clusters: model.numClusters,
      scales: model.featureScales,
      release: () => model.unpersist(),
    };
  },
};

/** Every estimator, by its name in `rdd fit`, in the order of `rdd fit --help`. */
export const ESTIMATORS: Readonly<Record<string, EstimatorEntry>> = {
  kmeans: {
    estimator: KMeans,
    model: KMeansModel,
    purpose: 'cluster',
    description: 'k round clusters',
  },
  'bisecting-kmeans': {
    estimator: BisectingKMeans,
    model: BisectingKMeansModel,
    purpose: 'cluster',
    description: 'k clusters by repeated halving',
  },
  'gaussian-mixture': {
    estimator: GaussianMixture,
    model: GaussianMixtureModel,
    purpose: 'cluster',
    description: 'k overlapping Gaussians',
  },
  mopso: {
    estimator: Mopso,
    model: MopsoModel,
    purpose: 'cluster',
    description: 'k clusters that are both compact and connected',
  },
  dbscan: {
    estimator: Dbscan,
    model: DbscanModel,
    purpose: 'cluster',
    description: 'dense regions of any shape, and noise',
  },
  dencast: {
    estimator: Dencast,
    model: DencastModel,
    purpose: 'either',
    description: 'density clusters under cosine; predicts a --target',
    forecastMethods: {
      dencast: DENCAST_METHOD,
      'dencast-representative': {
        ...DENCAST_METHOD,
        adapt: (model) => (model as DencastModel).withRule('representative'),
      },
    },
  },
  'dencast-learned': {
    estimator: LearnedDencast,
    model: LearnedDencastModel,
    purpose: 'predict',
    description: 'prediction from density clusters in a learned space',
    forecastMethods: {
      'dencast-learned': {
        async fit({ train, inputs }, _params, seed) {
          const options = { ...SERIES_COLS, inputCols: inputs, seed };
          const model = await new LearnedDencast(options).fit(train);
          return { model, clusters: model.numClusters, scales: model.featureScales };
        },
      },
    },
  },
  'local-gp': {
    estimator: LocalGaussianProcess,
    model: LocalGaussianProcessModel,
    purpose: 'predict',
    description: 'Gaussian-process regression on the nearest rows',
    deprecatedName: 'dencast-adaptive',
    forecastMethods: { 'local-gp': LOCAL_GP_METHOD, 'dencast-adaptive': LOCAL_GP_METHOD },
  },
  'predictive-kmeans': {
    estimator: PredictiveKMeans,
    model: PredictiveKMeansModel,
    purpose: 'predict',
    description: 'prediction from k-means clusters',
    forecastMethods: {
      kmeans: {
        grid: { kPerRootOfRows: [1, 2, 4, 8, 1 / 2, 1 / 4, 1 / 8] },
        async fit({ train }, { kPerRootOfRows = 1 }, seed) {
          const rows = await train.count();
          const k = Math.min(rows, Math.max(1, Math.round(kPerRootOfRows * Math.sqrt(rows))));
          const model = await new PredictiveKMeans({ k, seed }).fit(train);
          return { model, clusters: model.numClusters };
        },
      },
    },
  },
  linear: {
    estimator: LinearRegression,
    model: LinearRegressionModel,
    purpose: 'predict',
    description: 'elastic-net linear regression',
    forecastMethods: {
      linear: {
        grid: { regParam: [0.15, 0.3, 0.45] },
        fit: async ({ train }, { regParam = 0.15 }) => ({ model: await fitRidge(train, regParam) }),
      },
    },
  },
  logistic: {
    estimator: LogisticRegression,
    model: LogisticRegressionModel,
    purpose: 'predict',
    description: 'elastic-net logistic regression, for classes',
  },
  boosting: {
    estimator: GradientBoostedTrees,
    model: GradientBoostedTreesModel,
    purpose: 'predict',
    description: 'gradient-boosted trees, for numbers or text',
    classifier: 'boosting-classifier',
    forecastMethods: {
      boosting: {
        ignoresSetting: true,
        fit: async ({ train, inputs }, _, seed) => ({
          model: await fitBoosting(train, inputs, seed),
        }),
      },
    },
  },
  'boosting-classifier': {
    estimator: GradientBoostedTreesClassifier,
    model: GradientBoostedTreesClassifierModel,
    purpose: 'predict',
    description: 'gradient-boosted trees, for classes of any type',
  },
  isotonic: {
    estimator: IsotonicRegression,
    model: IsotonicRegressionModel,
    purpose: 'predict',
    description: 'a monotone curve of one feature',
    forecastMethods: {
      isotonic: {
        fit: async ({ train }) => ({ model: await new IsotonicRegression().fit(train) }),
      },
    },
  },
  arima: {
    estimator: Arima,
    model: ArimaModel,
    purpose: 'predict',
    description: "a forecast from the target's own past",
    forecastMethods: {
      arima: {
        slow: true,
        ignoresSetting: true,
        fit: async ({ train }) => ({
          model: await fitEachTarget(
            train,
            (predictionCol) => new Arima({ ...SERIES_COLS, predictionCol }),
          ),
        }),
      },
    },
  },
  lstm: {
    estimator: Lstm,
    model: LstmModel,
    purpose: 'predict',
    description: 'a recurrent network over the rows in time order',
    forecastMethods: {
      lstm: {
        slow: true,
        grid: {
          learningRate: [0.01, 0.1, 0.001],
          dropout: [0.1, 0.3, 0.5],
          batchSize: [64, 128, 256, 512, 1024],
        },
        fit: async ({ train }, params, seed) => ({
          model: await new Lstm({ ...SERIES_COLS, ...params, seed }).fit(train),
        }),
      },
    },
  },
  avg: {
    estimator: Average,
    model: AverageModel,
    purpose: 'predict',
    description: "the target's mean",
    forecastMethods: {
      avg: { fit: async ({ train }) => ({ model: await new Average().fit(train) }) },
    },
  },
  'same-hour': {
    estimator: SameHour,
    model: SameHourModel,
    purpose: 'predict',
    description: "the target's mean at each hour of the day",
    forecastMethods: {
      'same-hour': {
        ignoresSetting: true,
        fit: async ({ train }) => ({ model: await new SameHour(SERIES_COLS).fit(train) }),
      },
    },
  },
  'min-max-scaler': {
    estimator: MinMaxScaler,
    model: MinMaxScalerModel,
    purpose: 'prepare',
    description: 'features scaled to a range',
  },
  'standard-scaler': {
    estimator: StandardScaler,
    model: StandardScalerModel,
    purpose: 'prepare',
    description: 'features scaled to unit variance',
  },
  pca: {
    estimator: Pca,
    model: PcaModel,
    purpose: 'prepare',
    description: 'features projected onto their principal components',
  },
  imputer: {
    estimator: Imputer,
    model: ImputerModel,
    purpose: 'prepare',
    description: 'missing numbers filled in',
  },
  'string-indexer': {
    estimator: StringIndexer,
    model: StringIndexerModel,
    purpose: 'prepare',
    description: 'text as indices',
  },
  'one-hot-encoder': {
    estimator: OneHotEncoder,
    model: OneHotEncoderModel,
    purpose: 'prepare',
    description: 'indices as vectors',
  },
};

/** Every built-in class that a saved model may name: the estimators' models, and those with no entry. */
export const MODEL_CLASSES: readonly ModelClass[] = [
  ...Object.values(ESTIMATORS).map(({ model }) => model),
  PipelineModel,
  CrossValidatorModel,
  LearnedDencastClassifierModel,
  VectorAssembler,
  Normalizer,
];
declareBuiltInModels(MODEL_CLASSES);

/** Every forecast method by its name. One that belongs to no single estimator goes here directly. */
export const FORECAST_METHODS: Readonly<Record<MethodName, ForecastMethod | DirectMethod>> =
  Object.assign(
    { ...DIRECT_METHODS },
    ...Object.values(ESTIMATORS).map(({ forecastMethods }) => forecastMethods),
  );

/**
 * Looks up a forecast method. The forecasting code is handed this function and not the table,
 * because an exported function travels to a task by reference, and loads this module there.
 */
export function getForecastMethod(name: MethodName): ForecastMethod | DirectMethod {
  return FORECAST_METHODS[name];
}
