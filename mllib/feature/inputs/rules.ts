import { option, Rule } from '../../../rdd/internal/common.js';

const isNames = (value: unknown): boolean =>
  Array.isArray(value) && value.every(option.column().accepts);

/** The rules of the options that name the inputs of an estimator that encodes raw columns itself. */
export const INPUT_RULES = {
  inputCols: new Rule<readonly string[]>('list', 'a list of column names', isNames, ['features']),
  timeCol: option.column(),
  seriesCol: option.column(),
};
