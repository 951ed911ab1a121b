export { GradientBoostedTrees, GradientBoostedTreesModel } from './gradient-boosted-trees.js';
export {
  GradientBoostedTreesClassifier,
  GradientBoostedTreesClassifierModel,
} from './gradient-boosted-trees-classifier.js';
export type {
  GradientBoostedTreesClassifierOptions,
  GradientBoostedTreesOptions,
} from './options.js';
