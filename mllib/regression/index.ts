export { Arima, ArimaModel, type ArimaOptions } from './arima/arima.js';
export {
  IsotonicRegression,
  IsotonicRegressionModel,
  type IsotonicRegressionOptions,
} from './isotonic/isotonic-regression.js';
export {
  LinearRegression,
  LinearRegressionModel,
  type LinearRegressionOptions,
} from './linear/linear-regression.js';
export { Lstm, LstmModel, type LstmOptions } from './lstm/lstm.js';
