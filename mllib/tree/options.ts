import { type Checked, option } from '../../rdd/internal/common.js';
import { featuresCol, labelCol, predictionCol, seed } from '../core/options.js';

/** The loss, the size of the trees and the columns of `GradientBoostedTrees`. */
export interface GradientBoostedTreesOptions {
  /** 'squared' (the default) estimates the mean, 'absolute' the median, 'quantile' any quantile. */
  loss?: 'squared' | 'absolute' | 'quantile';
  /** The quantile of the loss 'quantile', between 0 and 1. Default 0.5. */
  quantile?: number;
  /** The number of trees for each target. Default 100. */
  maxIter?: number;
  /** The learning rate, above 0 and up to 1. Default 0.1. */
  stepSize?: number;
  /** The most splits between the root and a leaf, from 1 to 30. Default 6. */
  maxDepth?: number;
  /** The most leaves of a tree, up to 65,536. In the last level the best splits win. Default 1,024. */
  maxLeaves?: number;
  /**
   * The most bins of a feature, from 2 to 255. Default 255, except that a numeric feature of a small
   * table gets one for each 32 rows, and at least 32.
   */
  maxBins?: number;
  /** The fewest rows of a leaf. A row counts as its weight divided by the mean weight. Default 20. */
  minInstancesPerNode?: number;
  /** The L2 penalty on a leaf's value, at least 0 (the default). */
  regParam?: number;
  /** The share of the features that each tree may use, above 0 and up to 1 (the default). */
  featureSubsetRate?: number;
  /** The positions of the features whose values are categories with no order. Default: none. */
  categoricalFeatures?: readonly number[];
  /** A column of weights from 0. Default: all rows weigh the same. */
  weightCol?: string;
  /** Default 'features'. NaN is a missing value. */
  featuresCol?: string;
  /** A number, or a vector for one ensemble per target. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Seeds the sample that the bins come from, and the subsets of features. Default 0. */
  seed?: number;
}

/** The rules of `GradientBoostedTreesOptions`. */
export const BOOSTING_RULES = {
  loss: option.choice(['squared', 'absolute', 'quantile']).or('squared'),
  quantile: option.number({ above: 0, below: 1 }),
  maxIter: option.integer({ min: 1 }).or(100),
  stepSize: option.number({ above: 0, max: 1 }).or(0.1),
  maxDepth: option.integer({ min: 1, max: 30 }).or(6),
  maxLeaves: option.integer({ min: 2, max: 65_536 }).or(1024),
  maxBins: option.integer({ min: 2, max: 255 }),
  minInstancesPerNode: option.integer({ min: 1 }).or(20),
  regParam: option.number({ min: 0 }).or(0),
  featureSubsetRate: option.number({ above: 0, max: 1 }).or(1),
  categoricalFeatures: option.custom<readonly number[]>(
    'a list of positions in the feature vector, counted from 0',
    (value) => Array.isArray(value) && value.every((at) => Number.isInteger(at) && at >= 0),
  ),
  weightCol: option.column(),
  featuresCol,
  labelCol,
  predictionCol,
  seed,
};

/** The options after checking. */
export type BoostingOptions = Checked<typeof BOOSTING_RULES>;

/** The quantile that the loss estimates, or 0 for squared loss. */
export function quantileOf({ loss, quantile = 0.5 }: BoostingOptions): number {
  return loss === 'squared' ? 0 : quantile;
}
