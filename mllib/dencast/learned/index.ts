export { LearnedDencast } from './learned-dencast.js';
export { LearnedDencastModel, type LearnedDencastSummary } from './model.js';
export type { LearnedDencastOptions } from './options.js';
