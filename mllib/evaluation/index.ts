export { type AccuracyOptions, accuracy, adjustedRandIndex } from './agreement.js';
export { type ConfusionMatrix, confusionMatrix, type F1Options, f1 } from './confusion.js';
export type { MetricOptions } from './options.js';
export { areaUnderRoc, logLoss, type ProbabilityMetricOptions } from './probabilities.js';
export { mae, r2, rmse } from './regression.js';
export { type SilhouetteOptions, silhouette } from './silhouette.js';
