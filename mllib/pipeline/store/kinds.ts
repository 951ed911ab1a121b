import { AdaptiveDencastModel } from '../../adaptive/index.js';
import { DbscanModel } from '../../clustering/dbscan/index.js';
import {
  BisectingKMeansModel,
  GaussianMixtureModel,
  KMeansModel,
  MopsoModel,
} from '../../clustering/index.js';
import { DencastModel } from '../../dencast/index.js';
import {
  ImputerModel,
  MinMaxScalerModel,
  Normalizer,
  OneHotEncoderModel,
  StandardScalerModel,
  StringIndexerModel,
  VectorAssembler,
} from '../../feature/index.js';
import { AverageModel } from '../../forecast/baselines/average.js';
import { PredictiveKMeansModel } from '../../forecast/baselines/predictive-kmeans.js';
import { SameHourModel } from '../../forecast/baselines/same-hour.js';
import {
  ArimaModel,
  IsotonicRegressionModel,
  LinearRegressionModel,
  LstmModel,
} from '../../regression/index.js';
import type { Model } from '../model.js';
import { PipelineModel } from '../pipeline.js';
import type { ModelFormat } from './format.js';

interface ModelClass {
  readonly format: ModelFormat;
  new (state: never): Model;
}

/** Every class that a saved model may name. Loading runs no other code. */
export const MODEL_CLASSES: readonly ModelClass[] = [
  PipelineModel,
  VectorAssembler,
  MinMaxScalerModel,
  StandardScalerModel,
  Normalizer,
  StringIndexerModel,
  OneHotEncoderModel,
  ImputerModel,
  KMeansModel,
  BisectingKMeansModel,
  GaussianMixtureModel,
  DbscanModel,
  DencastModel,
  MopsoModel,
  AverageModel,
  SameHourModel,
  PredictiveKMeansModel,
  LinearRegressionModel,
  IsotonicRegressionModel,
  ArimaModel,
  LstmModel,
  AdaptiveDencastModel,
];
