export { type AccuracyOptions, accuracy, adjustedRandIndex } from './agreement.js';
export type { MetricOptions } from './options.js';
export { mae, r2, rmse } from './regression.js';
export { type SilhouetteOptions, silhouette } from './silhouette.js';
