export type { ClassLabel } from './classes.js';
export { Imputer, ImputerModel, type ImputerOptions } from './imputer.js';
export { MinMaxScaler, MinMaxScalerModel, type MinMaxScalerOptions } from './min-max-scaler.js';
export { Normalizer, type NormalizerOptions } from './normalizer.js';
export { OneHotEncoder, OneHotEncoderModel, type OneHotEncoderOptions } from './one-hot-encoder.js';
export { Pca, PcaModel, type PcaOptions } from './pca.js';
export {
  StandardScaler,
  StandardScalerModel,
  type StandardScalerOptions,
} from './standard-scaler.js';
export { StringIndexer, StringIndexerModel, type StringIndexerOptions } from './string-indexer.js';
export { VectorAssembler, type VectorAssemblerOptions } from './vector-assembler.js';
