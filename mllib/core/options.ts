// The rules of the options that most estimators have.
import { option } from '../../rdd/internal/common.js';

/** The rule of the option that names the input column of feature vectors. */
export const featuresCol = option.column().or('features');
/** The rule of the option that names the column to learn. */
export const labelCol = option.column().or('label');
/** The rule of the option that names the output column. */
export const predictionCol = option.column().or('prediction');
/** The rule of the option that names the output column of probabilities. */
export const probabilityCol = option.column().or('probability');
/** The rule of the option that seeds everything random in a fit. */
export const seed = option.integer().or(0);
