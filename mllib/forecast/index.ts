export type { BacktestOptions } from './backtest/backtest.js';
export type { Comparison } from './backtest/comparison.js';
export { Average, AverageModel, type AverageOptions } from './baselines/average.js';
export {
  PredictiveKMeans,
  PredictiveKMeansModel,
  type PredictiveKMeansOptions,
} from './baselines/predictive-kmeans.js';
export { SameHour, SameHourModel, type SameHourOptions } from './baselines/same-hour.js';
export type { ForecastOptions } from './daily/options.js';
export type { ForecastColumns } from './history/columns.js';
export type { MethodName } from './methods/method.js';
export type { OwnMethod } from './methods/own-method.js';
export type { BacktestRanking, BacktestResult } from './scoring/results.js';
export { type PlantOptions, simulatePlants } from './simulate/plants.js';
