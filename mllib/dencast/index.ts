export { Dencast } from './dencast.js';
export { DencastModel, type DencastSummary } from './model.js';
export type { DencastOptions, DencastRule } from './options.js';
