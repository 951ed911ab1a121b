export { KMeans, KMeansModel, type KMeansOptions } from './kmeans/kmeans.js';
