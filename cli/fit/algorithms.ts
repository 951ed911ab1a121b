import * as ml from '../../mllib/index.js';
import type { Rules } from '../../mllib/pipeline/options.js';

/** What `rdd fit` needs to know of an estimator. Its flags come from its rules. */
export interface Algorithm {
  about: string;
  estimator: { readonly rules: Rules; new (options: never): ml.Estimator };
  /** 'either' clusters unless it is given a target. */
  job: 'cluster' | 'predict' | 'either' | 'prepare';
}

const algorithm = (
  job: Algorithm['job'],
  estimator: Algorithm['estimator'],
  about: string,
): Algorithm => ({ job, estimator, about });

export const ALGORITHMS: Readonly<Record<string, Algorithm>> = {
  kmeans: algorithm('cluster', ml.KMeans, 'k round clusters'),
  'bisecting-kmeans': algorithm('cluster', ml.BisectingKMeans, 'k clusters by repeated halving'),
  'gaussian-mixture': algorithm('cluster', ml.GaussianMixture, 'k overlapping Gaussians'),
  mopso: algorithm('cluster', ml.Mopso, 'k clusters that are both compact and connected'),
  dbscan: algorithm('cluster', ml.Dbscan, 'dense regions of any shape, and noise'),
  dencast: algorithm('either', ml.Dencast, 'density clusters under cosine; predicts a --target'),
  'dencast-adaptive': algorithm(
    'predict',
    ml.AdaptiveDencast,
    'local prediction in a learned metric',
  ),
  'predictive-kmeans': algorithm(
    'predict',
    ml.PredictiveKMeans,
    'prediction from k-means clusters',
  ),
  linear: algorithm('predict', ml.LinearRegression, 'elastic-net linear regression'),
  isotonic: algorithm('predict', ml.IsotonicRegression, 'a monotone curve of one feature'),
  arima: algorithm('predict', ml.Arima, "a forecast from the target's own past"),
  lstm: algorithm('predict', ml.Lstm, 'a recurrent network over the rows in time order'),
  avg: algorithm('predict', ml.Average, "the target's mean"),
  'same-hour': algorithm('predict', ml.SameHour, "the target's mean at each hour of the day"),
  'min-max-scaler': algorithm('prepare', ml.MinMaxScaler, 'features scaled to a range'),
  'standard-scaler': algorithm('prepare', ml.StandardScaler, 'features scaled to unit variance'),
  imputer: algorithm('prepare', ml.Imputer, 'missing numbers filled in'),
  'string-indexer': algorithm('prepare', ml.StringIndexer, 'text as indices'),
  'one-hot-encoder': algorithm('prepare', ml.OneHotEncoder, 'indices as vectors'),
};
