export {
  CrossValidator,
  CrossValidatorModel,
  type CrossValidatorOptions,
  type CrossValidatorResult,
} from './cross-validator.js';
