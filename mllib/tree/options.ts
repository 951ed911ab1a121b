import { type Checked, OptionError, option } from '../../rdd/internal/common.js';
import { featuresCol, labelCol, predictionCol, probabilityCol, seed } from '../core/options.js';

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
  /**
   * Holds some rows out, stops after this many iterations that do not lower their loss, and keeps the
   * trees up to the best. Default: no row is held out, and all `maxIter` iterations run.
   */
  earlyStoppingRounds?: number;
  /** The share of the rows that early stopping holds out at random, between 0 and 1. Default 0.1. */
  validationFraction?: number;
  /** A column that is true, or not 0, for the rows that early stopping is to hold out instead. */
  validationIndicatorCol?: string;
  /** Default 'features'. NaN is a missing value. */
  featuresCol?: string;
  /** A number, or a vector for one ensemble per target. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Seeds the sample that the bins come from, the subsets of features and the held-out rows. Default 0. */
  seed?: number;
}

/**
 * The options of `GradientBoostedTreesClassifier`. Its label is text, booleans or numbers, in up to
 * 256 classes. Towards `minInstancesPerNode`, a row counts in proportion to its loss's curvature.
 */
export interface GradientBoostedTreesClassifierOptions
  extends Omit<GradientBoostedTreesOptions, 'loss' | 'quantile'> {
  /** Default 'probability'. */
  probabilityCol?: string;
}

const TREE_RULES = {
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
  earlyStoppingRounds: option.integer({ min: 1 }),
  validationFraction: option.number({ above: 0, below: 1 }),
  validationIndicatorCol: option.column(),
  featuresCol,
  labelCol,
  predictionCol,
  seed,
};

/** The rules of `GradientBoostedTreesOptions`. */
export const BOOSTING_RULES = {
  loss: option.choice(['squared', 'absolute', 'quantile']).or('squared'),
  quantile: option.number({ above: 0, below: 1 }),
  ...TREE_RULES,
};

/** The rules of `GradientBoostedTreesClassifierOptions`. */
export const CLASSIFIER_RULES = { ...TREE_RULES, probabilityCol };

/** The classifier's options after checking. */
export type ClassifierOptions = Checked<typeof CLASSIFIER_RULES>;

/** Either estimator's options after checking. */
export type BoostingOptions = Checked<typeof TREE_RULES> & Partial<Checked<typeof BOOSTING_RULES>>;

/** The quantile that the loss estimates, or 0 for squared loss and for classes. */
export function quantileOf({ loss = 'squared', quantile = 0.5 }: BoostingOptions): number {
  return loss === 'squared' ? 0 : quantile;
}

/** Refuses a choice of held-out rows that would have no effect. */
export function checkHoldOut(estimator: string, options: GradientBoostedTreesOptions): void {
  const ways = (['validationFraction', 'validationIndicatorCol'] as const).filter(
    (name) => options[name] !== undefined,
  );
  if (ways.length > 1)
    throw new OptionError(`${estimator} takes ${ways.join(' or ')}, and not both.`);
  if (ways.length > 0 && options.earlyStoppingRounds === undefined) {
    throw new OptionError(`${estimator}: ${ways[0]} needs earlyStoppingRounds. Set both.`);
  }
}
