export {
  BisectingKMeans,
  BisectingKMeansModel,
  type BisectingKMeansOptions,
} from './bisecting/bisecting-kmeans.js';
export { KMeans, KMeansModel, type KMeansOptions } from './kmeans/kmeans.js';
export type { GaussianComponent } from './mixture/components.js';
export {
  GaussianMixture,
  GaussianMixtureModel,
  type GaussianMixtureOptions,
} from './mixture/gaussian-mixture.js';
export { Mopso, MopsoModel, type MopsoOptions, type MopsoSolution } from './mopso/mopso.js';
