export { GradientBoostedTrees, GradientBoostedTreesModel } from './gradient-boosted-trees.js';
export type { GradientBoostedTreesOptions } from './options.js';
