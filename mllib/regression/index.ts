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
