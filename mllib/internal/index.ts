// What the command line needs from mllib beyond its public index. Users are promised none of it.
export { clusterSizes, type Preview, previewClusters } from '../clustering/preview.js';
export { alignedText, printable, shortNumber } from '../core/display.js';
export type { Rules } from '../core/options.js';
export { runForecast } from '../forecast/daily/forecast.js';
export { reshape } from '../forecast/history/reshape.js';
export { METHOD_NAMES } from '../forecast/methods/method.js';
export { SETTINGS } from '../forecast/window/window.js';
export { ESTIMATORS, type EstimatorEntry, getForecastMethod } from '../registry.js';
export { findColumn } from '../table/column/schema.js';
export { checkOutputPath, writeOutputFile } from '../table/formats/output/output-file.js';
export { FORMATS } from '../table/formats/scan/options.js';
export { DATE_ORDERS } from '../table/time/parse.js';
export { withTime } from '../table/with-time.js';
