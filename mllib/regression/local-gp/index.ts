export {
  AdaptiveDencast,
  AdaptiveDencastModel,
  type AdaptiveDencastOptions,
} from './deprecated.js';
export { LocalGaussianProcess } from './local-gaussian-process.js';
export { type FeatureScale, LocalGaussianProcessModel } from './model.js';
export type { LocalGaussianProcessOptions } from './options.js';
