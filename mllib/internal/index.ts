// What the command line needs from mllib beyond its public index. Users are promised none of it.
export { clusterSizes, type Preview, previewClusters } from '../clustering/preview.js';
export { forecastUnlabelledRows } from '../forecast/daily/forecast.js';
export { withForecasts } from '../forecast/daily/output.js';
export { METHOD_NAMES } from '../forecast/methods/method.js';
export { SETTINGS } from '../forecast/window/window.js';
export type { Rules } from '../pipeline/options.js';
export { ESTIMATORS, type EstimatorEntry, getForecastMethod } from '../registry.js';
export { alignedText, printable, shortNumber } from '../table/display.js';
export { DATE_ORDERS } from '../table/time/parse.js';
export { FORMATS } from '../table/read/options.js';
export { findColumn } from '../table/schema.js';
export { withTime } from '../table/time/with-time.js';
