/** One way for two rows' labels to be alike: `amplitude` at distance 0, and less further away. */
export interface Term {
  amplitude: number;
  /** Each column's scale, squared. */
  weights: Float32Array;
  /** True for the term over time, whose paths are jagged. Those over the features are smooth. */
  rough: boolean;
}

/** The covariance of standardised labels: a sum of terms, and noise that no two rows share. */
export interface Covariance {
  terms: Term[];
  noise: number;
}

/** The metric that the smooth terms amount to at short range, averaged over the covariances. */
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
