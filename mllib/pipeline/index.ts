export { type Estimator, Model, type Transformer } from './model.js';
export { Pipeline, PipelineModel } from './pipeline.js';
