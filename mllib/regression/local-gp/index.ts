export { AdaptiveDencast } from './adaptive-dencast.js';
export { AdaptiveDencastModel, type FeatureScale } from './model.js';
export type { AdaptiveDencastOptions } from './options.js';
