export {
  LogisticRegression,
  LogisticRegressionModel,
  type LogisticRegressionOptions,
} from './logistic-regression.js';
