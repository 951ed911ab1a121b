import { centredGram } from '../kernels/gram.js';

/** The first two moments of some rows, whose columns are the features and then the labels. */
export interface Moments {
  count: number;
  mean: Float64Array;
  /** The centred sums of products: a square matrix, of which only the lower triangle is filled. */
  products: Float64Array;
}

/** The moments of no rows of `size` columns. */
export function emptyMoments(size: number): Moments {
  return { count: 0, mean: new Float64Array(size), products: new Float64Array(size * size) };
}

/** Adds row-major features and labels to `total`, which may change. Returns the moments of both. */
export function addRows(
  total: Moments,
  { rows, features, labels }: { rows: number; features: Float64Array; labels: Float64Array },
): Moments {
  if (rows === 0) return total;
  return mergeMoments(total, { count: rows, ...centredGram(features, labels, rows) });
}

/** Adds `other` into `total`. Sums stay centred, so a large mean costs no digits. */
export function mergeMoments(total: Moments, other: Moments): Moments {
  if (other.count === 0) return total;
  if (total.count === 0) return other;
  const size = total.mean.length;
  const share = other.count / (total.count + other.count);
  const gap = other.mean.map((value, i) => value - total.mean[i]);
  for (let i = 0; i < size; i++) {
    total.mean[i] += gap[i] * share;
    for (let j = 0; j <= i; j++) {
      total.products[i * size + j] +=
        other.products[i * size + j] + gap[i] * gap[j] * total.count * share;
    }
  }
  total.count += other.count;
  return total;
}

/** The mean product of two columns, about their means or about zero. */
export function meanProduct(moments: Moments, i: number, j: number, centred = true): number {
  const { count, mean, products } = moments;
  const covariance = products[Math.max(i, j) * mean.length + Math.min(i, j)] / count;
  return centred ? covariance : covariance + mean[i] * mean[j];
}
