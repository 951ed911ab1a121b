// What the command line needs from mllib beyond its public index. Users are promised none of it.
export { clusterSizes, type Preview, previewClusters } from '../clustering/preview.js';
export { runForecast } from '../forecast/daily/forecast.js';
export { timePartsOf } from '../forecast/history/columns.js';
export { METHOD_NAMES } from '../forecast/methods/method.js';
export { SETTINGS } from '../forecast/window/window.js';
export { ESTIMATORS, type EstimatorEntry, getForecastMethod } from '../registry.js';
export { type FoldScores, type ScoredColumns, scoreFolds } from '../tuning/score-folds.js';
