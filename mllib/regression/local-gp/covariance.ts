import type { Covariance } from '../../kernels/kriging.js';

/**
 * The column weights of the learned space: the diagonal metric that the smooth terms approximate at
 * short range, averaged over the covariances.
 */
export function metricOf(covariances: readonly Covariance[]): Float32Array {
  const metric = new Float32Array(covariances[0].terms[0].weights.length);
  for (const { terms } of covariances) {
    for (const { amplitude, weights, rough } of terms) {
      if (rough) continue;
      for (let j = 0; j < metric.length; j++) {
        metric[j] += (amplitude * weights[j]) / covariances.length;
      }
    }
  }
  return metric;
}
